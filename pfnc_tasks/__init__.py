"""Clean traffic detector readings."""
