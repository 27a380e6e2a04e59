"""Birth-death rules: every site holds a head count, which changes in continuous time."""
