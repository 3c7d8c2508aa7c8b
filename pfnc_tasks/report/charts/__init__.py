"""Draw published readings. Nothing here uses pyplot, whose global state is not safe in threads."""
