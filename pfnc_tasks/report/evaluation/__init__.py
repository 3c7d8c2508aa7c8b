"""Measure accuracy on the operator's own readings, by hiding good ones."""
