"""Events of model exchange, and a level loop in a solver with a variable step."""

import fmpy
import numpy as np
import pytest
from fmu_support.level_loop import co_simulate, exchange, solve
from native_support.scenarios import CONTINUOUS

from dutypoint import DutypointError, build, open_fmu, status
from dutypoint.quantities import DAY
from dutypoint.specs.catalogue import machines

RUNTIMES = ["fmi2", "fmi3"]
MOVERS = [name for name in CONTINUOUS if {"flow_desired", "cycling"} <= machines()[name].variables.keys()]
TOO_LITTLE = 0.1  # m3/s: the least flow of the default pump is 0.28
STEPPED = '''
from math import floor

from dutypoint.declare import Machine, input_port, output_port, regime
from dutypoint.quantities import RATIO


class Stepped(Machine):
    """A staircase."""

    signal: float = input_port(0.5, RATIO, "Any number", 0.0, 100.0)
    height: float = output_port(RATIO, "Its whole part, and 1")
    stair: int = regime("Its whole part")

    def evaluate(self) -> None:
        self.stair = floor(self.signal)
        self.height = self.stair + 1.0
'''


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("name", MOVERS)
def test_status_waits_for_an_event_and_an_indicator_marks_each_change(fmus, runtime, name):
    path = fmus / runtime / f"{name}.fmu"
    with exchange(path) as machine, open_fmu(path) as stepped:
        usual, seen = machine.get("flow_desired"), set()
        for factor in (0.0, 1e-9, 0.5, 1.0, 1.3, 20.0, -1.0, 1.3):
            before = machine.get("status"), machine.get("flow") > 0.0
            signs = machine.indicators()
            machine.set(flow_desired=factor * usual)
            stepped.set({"flow_desired": factor * usual})
            after = stepped.get("status"), stepped.get("flow") > 0.0
            assert (machine.get("status"), machine.get("power")) == (before[0], stepped.get("power"))
            assert machine.indicators() != signs or after == before
            machine.event()
            assert machine.get("status") == after[0]
            seen.add(after)
        assert len(seen) >= 3


def test_a_jump_is_marked_whichever_regime_is_held(fmus):
    with exchange(fmus / "fmi2" / "VfdPump.fmu", {"flow_desired": 0.35}) as pump:
        signs = []
        for demand in (-1e-9, 1e-9, 0.35, 5.0):
            pump.set(flow_desired=demand)
            signs.append(tuple(pump.indicators()))
        assert len(set(signs)) == 4


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_cvode_finds_the_time_of_a_start_and_of_a_limit(fmus, runtime):
    ramp = np.array([(0.0, -0.1), (700.0, 0.6)], dtype=[("time", float), ("flow_desired", float)])
    path = fmus / runtime / "VfdPump.fmu"
    rows = fmpy.simulate_fmu(
        path, fmi_type="ModelExchange", input=ramp, stop_time=700, output_interval=70, validate=False
    )
    changes = rows[1:][np.diff(rows["status"]) != 0]
    assert list(changes["status"]) == [status.BELOW_MINIMUM, status.OK, status.ABOVE_MAXIMUM]
    least, most = rows["flow_min"][0], rows["flow_max"][0]
    assert list(changes["time"]) == pytest.approx(
        [100.0, 100.0 + 1000 * least, 100.0 + 1000 * most], rel=1e-9
    )


def test_a_cleaning_of_the_diffusers_is_an_event(fmus):
    values = {"max_fouling_factor": 2.0, "cleaning_interval": DAY}
    with exchange(fmus / "fmi2" / "PdBlower.fmu", values) as blower:
        found = []
        for time in (0.1 * DAY, DAY - 1e-3, DAY + 1e-3):
            blower.handle.setTime(time)
            found.append(blower.indicators())
        assert found[0] == found[1] != found[2]


def test_a_users_machine_has_events_where_it_switches_on_and_where_its_regime_changes(root, tmp_path):
    (tmp_path / "stepped.py").write_text(STEPPED)
    models = [root / "examples" / "screw_pump.py", tmp_path / "stepped.py"]
    screw, stairs = build(models, tmp_path, runtimes=["fmi3"], platforms=["host"])
    for path, name, same, other in ((screw, "inflow", 0.1, 0.0), (stairs, "signal", 0.9, 16.5)):
        with exchange(path) as machine:
            signs = machine.indicators()
            machine.set(**{name: same})
            assert machine.indicators() == signs
            machine.set(**{name: other})
            assert machine.indicators() != signs


def test_open_fmu_takes_a_new_input_as_an_event(fmus):
    with open_fmu(fmus / "fmi2" / "VfdPump.fmu", {"flow_desired": 0.35}, model_exchange=True) as pump:
        pump.step(10.0)
        pump.set({"flow_desired": 5.0})
        assert pump.get("status") == status.ABOVE_MAXIMUM


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("level", [2.0, 1.0])
def test_with_cycling_a_level_loop_with_too_little_inflow_is_quick_and_right(fmus, runtime, level):
    """The reference really switches on and off, in steps of a second."""
    path = fmus / runtime / "VfdPump.fmu"
    *found, evaluations = solve(path, TOO_LITTLE, {"cycling": True}, level=level)
    assert found == pytest.approx(co_simulate(path, TOO_LITTLE, {}, level=level), rel=0.01)
    assert evaluations < 10_000


@pytest.mark.parametrize(("tolerance", "lag"), [(1e-5, 0.0), (1e-4, 0.0), (1e-3, 0.0), (1e-5, 10.0)])
def test_without_cycling_that_loop_ends_with_an_error_that_names_the_cure(fmus, tolerance, lag):
    with pytest.raises(DutypointError, match=r"jumps back and forth without end.*Set cycling = true"):
        solve(fmus / "fmi2" / "VfdPump.fmu", TOO_LITTLE, {}, tolerance=tolerance, lag=lag)


def test_a_loop_with_enough_inflow_needs_no_cycling(fmus):
    path = fmus / "fmi2" / "VfdPump.fmu"
    *found, evaluations = solve(path, 0.35, {}, level=3.0)
    assert found == pytest.approx(co_simulate(path, 0.35, {}, level=3.0), rel=1e-3) and evaluations < 10_000


def test_a_pump_that_is_asked_for_its_own_greatest_flow_stalls_no_solver(fmus):
    path = fmus / "fmi2" / "VfdPump.fmu"
    *found, evaluations = solve(path, 0.6, {}, level=4.0, limit="flow_max")
    assert found == pytest.approx(co_simulate(path, 0.6, {}, level=4.0), rel=1e-2) and evaluations < 50_000


def test_many_real_starts_are_no_stall(fmus):
    times = np.arange(0.0, 200.0, 0.5)
    square = np.rec.fromarrays([times, 0.35 * (-1.0) ** np.arange(len(times))], names="time,flow_desired")
    rows = fmpy.simulate_fmu(
        fmus / "fmi2" / "VfdPump.fmu", fmi_type="ModelExchange", input=square, stop_time=199, validate=False
    )
    assert np.count_nonzero(np.diff(rows["flow"] > 0.0)) == 398
