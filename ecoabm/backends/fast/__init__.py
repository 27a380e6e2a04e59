"""The fast backend: a rule's own `update`, compiled by Numba, over one array of labels.

`functions` copies the rule's Python functions into a form that Numba accepts, `rule` gives the
dynamics a compiled stand-in for ``self``, `site` and `groups` do so for ``site``, and `engine`
is the loop.
"""
