"""Test a `pfnc.toml` against its source and its warehouse."""
