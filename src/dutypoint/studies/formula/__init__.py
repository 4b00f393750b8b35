"""Reduce a machine to closed expressions, for simulators that take no FMU. See docs/guides/simulator.md."""
