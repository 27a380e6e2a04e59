"""Reading repeated surveys of presence."""
