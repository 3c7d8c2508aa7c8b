"""Bring readings in, from a database or from files."""
