"""What electric cars do to a system as they spread, and what managing them is worth."""
