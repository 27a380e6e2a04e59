"""What each operator, call and subscript of a rule does, given the types of its operands.

Each gets a `Plan`, or is refused. Numba's own version of an operation is used only where it agrees
with Python's.
"""
