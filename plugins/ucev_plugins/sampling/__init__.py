"""Samplers and reducers."""
