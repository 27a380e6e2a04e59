"""Gillespie's exact algorithm for `BirthDeath`, behind both forward backends.

`loops` holds the event loops, written once, and `variants` makes a compiled and a plain Python
version of each. `gillespie` runs them in bounded slices of time. `agents` then applies each event
to Mesa agents.
"""
