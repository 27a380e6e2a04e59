"""What engines on Mesa agents share: a Mesa space, Python's numbers, and the agents' lifetime."""
