"""Reading counts by plot and species.

`reader` has the steps. `layout` recognises how a table is arranged, `counts` reads its numbers,
and `positions` finds where the plots are.
"""
