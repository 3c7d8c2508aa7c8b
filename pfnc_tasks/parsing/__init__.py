"""Timestamps, numbers and column names, read the same way by `init`, `load` and the nightly run."""
