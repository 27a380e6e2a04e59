"""How objects display themselves in a notebook.

This package stands above the classes that it shows. Each of them imports it inside its own
``_repr_html_``, and hands over whatever private data the display needs. Showing an object never
changes it, and costs little however large it is.
"""
