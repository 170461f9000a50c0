"""Scenarios: drawn or given, then reduced."""
