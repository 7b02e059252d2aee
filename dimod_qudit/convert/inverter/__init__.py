"""The way back from digits to the model, and its file."""
