"""Check that any FMU conforms to FMI. The FMU runs in a subprocess, so a crash is a finding."""
