"""Cuts, which make a master pay for the shortfalls that a mean scenario hides."""
