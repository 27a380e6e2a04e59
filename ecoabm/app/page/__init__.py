"""The page itself, made of Solara components."""
