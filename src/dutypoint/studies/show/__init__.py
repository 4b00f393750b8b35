"""See a machine before you trust it. See docs/show.md."""
