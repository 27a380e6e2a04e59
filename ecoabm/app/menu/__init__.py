"""What the page offers: rules, lattices and the sliders of their parameters."""
