"""Reading repeated surveys of presence.

`reader` has the steps, and `layout` recognises what kind of table a file holds. `wide_format` and
`long_format` read the two kinds. `headers` gets times from the headers of a wide table, and `cells`
interprets single cells.
"""
