"""Changes of level within the window, as single slots show them. They need no history, and may last only an hour."""
