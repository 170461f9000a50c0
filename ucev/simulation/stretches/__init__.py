"""Running a period's stretches: each day after day, and several side by side."""
