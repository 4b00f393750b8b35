"""Specs: a machine with its values, read from TOML and written back."""
