"""Publish days as Parquet, read them back, and keep a database's copy in step."""
