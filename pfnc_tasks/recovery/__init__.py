"""The whole method: find the faults, hide them, and complete what is left."""
