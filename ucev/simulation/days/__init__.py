"""Running, storing and joining the days."""
