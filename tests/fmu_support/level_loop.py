"""A wet well under PI control, around a pump's FMU: in FMPy's CVode, and as a co-simulation."""

import ctypes
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
from fmpy.sundials import CVodeSolver

from dutypoint import open_fmu

AREA, SETPOINT, GAIN, RESET_TIME, DURATION = 50.0, 2.0, 0.3, 600.0, 6 * 3600.0


def control(level, integral):
    """The controller's demand, and the rate of its integral."""
    return GAIN * (level - SETPOINT) + integral, GAIN * (level - SETPOINT) / RESET_TIME


def co_simulate(path, inflow, values, step=1.0, level=SETPOINT):
    """The mean level of the last ten minutes, and the energy."""
    integral, levels = 0.0, []
    with open_fmu(path, values) as pump:
        write, read = pump.writer(["flow_desired", "suction_level"]), pump.reader(["flow"])
        for _ in range(round(DURATION / step)):
            demand, rate = control(level, integral)
            write([demand, level])
            level += (inflow - read()[0]) / AREA * step
            integral += rate * step
            pump.step(step)
            levels.append(level)
        return np.mean(levels[-round(600 / step) :]), pump.get("energy")


@contextmanager
def exchange(path, values=None):
    """An FMU in continuous-time mode, whose calls raise no event of their own accord."""
    with open_fmu(path, values, model_exchange=True) as fmu:
        handle, is_fmi2 = fmu.instance.handle, fmu.instance.version == 2
        references = {each.name: each.valueReference for each in fmu.description.modelVariables}
        set_reals = handle.setReal if is_fmi2 else handle.setFloat64

        def indicators():
            values = (ctypes.c_double * fmu.description.numberOfEventIndicators)()
            handle.getEventIndicators(values, len(values))
            return list(values)

        def event():
            handle.enterEventMode()
            (handle.newDiscreteStates if is_fmi2 else handle.updateDiscreteStates)()
            handle.enterContinuousTimeMode()

        def write(**given):
            set_reals([references[name] for name in given], list(given.values()))

        with fmu.instance.checked("the solver failed"):
            yield SimpleNamespace(
                get=fmu.get,
                set=write,
                indicators=indicators,
                event=event,
                handle=handle,
                log=fmu.instance.log,
            )


def solve(path, inflow, values, *, level=SETPOINT, tolerance=1e-5, lag=0.0, limit=None, budget=100_000):
    """The last level, the energy and the number of evaluations. `limit` is an output that caps the demand."""
    states, count = np.array([level, 0.0, 0.0, 0.0]), 0  # level, integral, lagged demand, energy
    with exchange(path, values) as pump:

        def evaluate():
            nonlocal count
            count += 1
            demand, rate = control(*states[:2])
            pump.set(suction_level=states[0])
            demand = min(demand, pump.get(limit)) if limit else demand
            pump.set(flow_desired=states[2] if lag else demand)
            lagging = (demand - states[2]) / lag if lag else 0.0
            return (inflow - pump.get("flow")) / AREA, rate, lagging, pump.get("power")

        def filling(values):
            return lambda buffer, size: np.copyto(np.ctypeslib.as_array(buffer, (size,)), values())

        solver = CVodeSolver(
            nx=4,
            nz=len(pump.indicators()),
            get_x=filling(lambda: states),
            set_x=lambda buffer, size: np.copyto(states, buffer[:size]),
            get_dx=filling(evaluate),
            get_z=filling(lambda: evaluate() and pump.indicators()),
            get_nominals=filling(lambda: [1.0, 0.1, 0.1, 1e7]),
            set_time=pump.handle.setTime,
            input=SimpleNamespace(apply=lambda time: None),
            startTime=0.0,
            relativeTolerance=tolerance,
            maxNumSteps=5000,
        )
        time = 0.0
        evaluate()
        pump.event()
        while time < DURATION and count < budget:
            crossed, _, time = solver.step(time, min(time + 60.0, DURATION))
            pump.handle.setTime(time)
            evaluate()
            if pump.handle.completedIntegratorStep()[0] or crossed:
                pump.event()
                solver.reset(time)
        return states[0], states[3], count
