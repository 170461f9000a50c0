"""Reserve that vehicles can deliver, and still leave with their targets."""
