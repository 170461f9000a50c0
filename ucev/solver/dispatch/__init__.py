"""Running scenarios under a fixed first stage."""
