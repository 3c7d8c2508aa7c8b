"""What `pfnc demo` does, once the user's own settings have been set aside."""
