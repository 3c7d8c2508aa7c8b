"""Read rows from a SQL database, as Arrow batches."""
