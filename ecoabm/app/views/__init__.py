"""The pictures of a running model: its map, its curves, and what theory expects of them."""
