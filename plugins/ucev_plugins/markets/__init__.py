"""What the system buys beside energy, and who is paid."""
