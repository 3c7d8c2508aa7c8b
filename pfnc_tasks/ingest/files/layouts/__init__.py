"""Work out what a file's rows and columns mean, and turn them into readings."""
