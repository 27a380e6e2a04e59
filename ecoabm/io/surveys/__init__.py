"""Reading repeated surveys of presence.

`reader` has the steps, and `layout` recognises what kind of table a file holds. `wide_format` and
`long_format` read the two kinds, and `cells` interprets single cells. Times come from `headers`,
`time_row`, `dates` and `packed_times`.
"""
