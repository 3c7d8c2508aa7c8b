"""Turn a group's recovery into the rows of the output table."""
