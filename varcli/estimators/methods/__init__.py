"""The built-in methods, a module each."""
