"""The built-in site rules. They use nothing that a user's own rule lacks."""
