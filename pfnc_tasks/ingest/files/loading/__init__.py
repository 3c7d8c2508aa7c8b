"""Write a file's readings into the source table."""
