"""Robust statistics that the fault rules and the completion share."""
