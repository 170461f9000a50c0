"""Solving a program in child processes, keeping the best schedule and bound."""
