"""Gillespie's exact algorithm for `BirthDeath`, behind both forward backends.

`loops` holds the event loops, written once, and `gillespie` runs them in bounded slices of time,
compiled or as plain Python. `agents` then acts each event out with Mesa agents.
"""
