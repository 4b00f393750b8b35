"""Pump sizing, scheduling and closed-loop control. docs/models/scheduling.md explains them."""
