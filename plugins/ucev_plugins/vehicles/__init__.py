"""Electric vehicles."""
