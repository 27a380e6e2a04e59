"""Reading counts by plot and species.

`reader` has the steps. `layout` recognises how a table is arranged, and `wide_table` and
`long_table` read the two kinds, with `row_names` for their labels and `counts` for their numbers.
`screening` tells counts from covariates and totals, by the words in `vocabulary` and by the
numbers themselves. `positions` finds where the plots are.
"""
