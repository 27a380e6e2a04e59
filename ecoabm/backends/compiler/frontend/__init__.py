"""From a Python function to Numba's intermediate representation (IR), before any types are known.

It starts from bytecode, which exists for every function, be it from a file, a notebook or a prompt.
"""
