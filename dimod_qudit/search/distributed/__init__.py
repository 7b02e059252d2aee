"""Independent searches on an executor."""
