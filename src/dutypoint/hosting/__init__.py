"""Run FMUs and compiled machines: one by one, in systems, over arrays, and to check them."""
