"""The two engines of site rules, which use random numbers in exactly the same way.

`agents` runs the rule in plain Python on one Mesa agent per individual. It is the reference, and
the place to step through a rule in a debugger. `fast` compiles the same rule over one array.
"""
