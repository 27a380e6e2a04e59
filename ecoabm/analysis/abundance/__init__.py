"""Species richness and abundances, and the distributions that are fitted to them."""
