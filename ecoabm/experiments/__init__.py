"""Work that takes many runs.

`sweeps` runs experiments over parameters. `field` analyses field data and writes reports, in which
it tests the null models of `nulls`.
"""
