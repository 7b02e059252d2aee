"""Finds the structure in a program that a worker can use, however the model is written."""
