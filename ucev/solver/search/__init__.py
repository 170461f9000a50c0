"""The state of a search, its masters, and the tasks that it hands to workers."""
