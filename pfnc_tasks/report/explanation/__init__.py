"""Say why a published value is what it is."""
