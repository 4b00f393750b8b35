"""The Python runtime: a PythonFMU slave that runs a machine, and the files that carry it."""
