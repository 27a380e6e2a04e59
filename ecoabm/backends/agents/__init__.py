"""The agents backend: one Mesa agent per individual, in a Mesa space, running plain Python.

It is the reference that the fast backend is held to, and the place to step through a rule in a
debugger. It uses random numbers exactly as the compiled code does.
"""
