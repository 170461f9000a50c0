"""Verifying the days that are done, from their files."""
