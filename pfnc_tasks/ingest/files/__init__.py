"""Load exported files into the source table. docs/files.md describes what is understood."""
