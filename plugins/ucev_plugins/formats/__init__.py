"""Other people's formats for a power system."""
