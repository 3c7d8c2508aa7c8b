"""The steps of a night, and the rows of the output table that they lead to."""
