"""What stands between the house and its first trade, or its next margin run and calls."""
