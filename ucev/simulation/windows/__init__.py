"""The program of a window, with its past held as it was and its far future left out."""
