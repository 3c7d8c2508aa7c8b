"""Look into a database, and propose a first `pfnc.toml` for it."""
