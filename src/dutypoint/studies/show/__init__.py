"""See a machine before you trust it. See docs/guides/pump.md."""
