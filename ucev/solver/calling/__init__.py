"""Calling a solver plugin: what it is given, and the checks on what it answers."""
