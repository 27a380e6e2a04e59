"""Gillespie's exact algorithm for `BirthDeath`, behind both forward backends.

`loops` holds the event loops, written once, and `engine` runs them in bounded slices of time,
compiled or as plain Python. The agents backend then acts each event out with Mesa agents.
"""
