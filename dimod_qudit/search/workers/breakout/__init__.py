"""The breakout method (Morris, 1993): local search on violations whose weights grow."""
