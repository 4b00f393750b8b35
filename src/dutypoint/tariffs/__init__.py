"""Tariffs: how they are read, placed on a calendar and billed."""
