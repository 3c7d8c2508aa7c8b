"""Folders, local or remote, and the working files that a run keeps in them."""
