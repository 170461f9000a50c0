"""Types of keys that several plugins declare."""

Series = float | tuple[float, ...]
"""One number for all steps, or one for each."""
