"""Which plugins are installed, which a run uses, and in what order."""
