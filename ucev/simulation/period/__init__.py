"""The days of a simulation: their steps, their series, and what happens in them."""
