"""Large neighbourhood search (Shaw, 1998)."""
