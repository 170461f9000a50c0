"""Policies by which a simulation operates from step to step."""
