"""Which digits spell each integer. The rules that they follow are in ``convert.encodings``."""
