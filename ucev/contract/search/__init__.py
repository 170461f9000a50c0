"""The search, as methods, heuristics, separators and relaxations see it."""
