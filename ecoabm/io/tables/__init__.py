"""Tables as people save them, read into columns. Every reader of a table builds on this."""
