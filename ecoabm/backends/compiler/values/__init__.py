"""The Numba types of what a rule works with: numbers, arrays, objects and functions."""
