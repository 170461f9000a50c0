"""Results: verified, saved and loaded."""
