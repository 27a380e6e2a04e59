"""The fields, properties, globals and helper functions of a rule, as values for compiled code."""
