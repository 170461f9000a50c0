"""The solve methods, and the heuristics, separators and relaxations that take turns in them."""
