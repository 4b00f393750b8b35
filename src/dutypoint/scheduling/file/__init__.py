"""Scheduling files: pumping levels, reservoirs and a tariff. See docs/scheduling.md."""
