"""What a rule, an engine and a family of rules are. docs/architecture.md shows how they fit."""
