"""The folder that child processes get on their ``PYTHONPATH``."""
