"""Work of many runs: experiment files, and comparisons with a null model.

These serve the command line, and have no public Python names.
"""
