"""Rates of colonization and extinction, fitted to repeated surveys of presence."""
