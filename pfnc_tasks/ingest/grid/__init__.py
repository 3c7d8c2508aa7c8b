"""Turn source rows, however they are stored, into each day's grid of readings."""
