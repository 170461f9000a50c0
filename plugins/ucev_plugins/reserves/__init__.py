"""What reserve products are, and what any kind of provider needs to hold them."""
