"""Helpers shared by several test modules. Test modules must not import each other."""
