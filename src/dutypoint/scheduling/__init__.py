"""Pump sizing, scheduling and closed-loop control. docs/scheduling.md explains them."""
