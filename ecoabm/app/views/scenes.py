"""The name under which tests/test_manual.py imports `PreparedModel`."""

from ecoabm.app.views.prepared import PreparedModel

Stage = PreparedModel
