"""What plants burn and emit, and what that costs."""
