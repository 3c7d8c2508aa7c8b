"""A new user's first commands: `init`, `check` and `demo`."""
