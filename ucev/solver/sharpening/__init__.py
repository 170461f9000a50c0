"""Making a master more exact without giving it more whole scenarios: cuts, and finer groups."""
