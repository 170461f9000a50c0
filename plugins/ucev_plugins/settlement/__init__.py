"""Who pays what, at the prices of a verified schedule."""
