"""The events of a birth-death rule, as its engines log them for observers."""

import numpy as np

#: The name of each event, by its number.
EVENTS = ("immigration", "birth", "death", "migration")
IMMIGRATION = 0
BIRTH = 1
DEATH = 2
MIGRATION = 3

#: One event in a log.
LOGGED = np.dtype(
    [
        ("time", "f8"),
        ("site", "i8"),
        ("event", "i8"),
        ("count", "i8"),  # on the site, after the event
        ("to", "i8"),  # where a migrant went; VOID for any other event
        ("to_count", "i8"),  # on that site, after the event
    ]
)
