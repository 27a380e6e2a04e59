"""What a rule reads besides its arguments, as both backends must see it. Nothing here compiles."""
