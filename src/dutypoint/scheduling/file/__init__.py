"""Scheduling files: pumping levels, reservoirs and a tariff. See docs/formats/scheduling.md."""
