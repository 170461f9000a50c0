"""The figures of a result."""
