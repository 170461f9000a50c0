"""The rules of the system as a whole."""
