"""Synthetic plant logs: a known model's outputs, with noise."""

import numpy as np
from scipy import signal

from dutypoint.hosting.arrays import run_arrays
from dutypoint.tables import display_column, write_table

STEP = 300.0  # s


def wave(rows, low, high, period):
    """A sine between two values, whose period is in rows."""
    return low + (high - low) * (0.5 + 0.5 * np.sin(2.0 * np.pi * np.arange(rows) / period))


def noise(random, rows, memory=0.0):
    """Normal noise of unit size, in which neighbouring rows are correlated by `memory`."""
    shocks = random.standard_normal(rows)
    shocks[1:] *= np.sqrt(1.0 - memory**2)
    return signal.lfilter([1.0], [1.0, -memory], shocks)


def logged(truth, inputs, outputs, *, size=0.01, memory=0.0, seed=0):
    """The columns of a log, in SI. Each of `outputs` has noise of `size` times its median, while it runs."""
    rows, random = len(next(iter(inputs.values()))), np.random.default_rng(seed)
    if "speed_desired" in inputs:
        truth = truth.with_values(follow_speed=True)
    clean = run_arrays(truth, STEP * np.arange(rows), inputs, outputs)
    return inputs | {
        name: values + (values > 0.0) * size * np.median(values) * noise(random, rows, memory)
        for name, values in clean.items()
    }


def write_log(path, spec, columns):
    """Write SI columns as a table with units."""
    table = {"time [s]": STEP * np.arange(len(next(iter(columns.values()))))}
    for name, values in columns.items():
        header, shown = display_column(name, values, spec.machine.variables[name].quantity)
        table[header] = shown
    write_table(path, table)
    return path
