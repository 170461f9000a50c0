"""The array algebra, and the program that families assemble with it."""
