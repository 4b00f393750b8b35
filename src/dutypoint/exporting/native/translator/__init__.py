"""Translate a machine from the subset of Python in docs/architecture.md to C99."""
