"""The `pfnc` flows and command."""
