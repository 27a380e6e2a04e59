"""How many species there are and how common each is, and the laws that are fitted to that."""
