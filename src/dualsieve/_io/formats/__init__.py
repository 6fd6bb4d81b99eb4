"""Parsers for standard benchmark and domain file formats."""
