"""The rule compiler, which turns a rule's own Python methods into machine code with Numba.

`functions` copies the rule's functions into a form that Numba accepts, `rule` gives the dynamics a
compiled stand-in for ``self``, and `loop` compiles an engine's loop around the two.
"""
