"""One module for each command; it defines a Click command named `command`."""
