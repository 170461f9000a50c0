"""The case: its file, its keys and its tables of rows."""
