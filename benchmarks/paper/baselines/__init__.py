"""The four methods that the paper compares itself with, written from their published descriptions."""
