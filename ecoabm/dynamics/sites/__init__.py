"""Site rules: every site holds a species label, and sites are updated one at a time."""
