"""Builds for Modelica tools: a package of blocks over the C library, and FMUs that their importers accept."""
