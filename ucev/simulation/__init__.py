"""Operating a system day after day, without foresight."""
