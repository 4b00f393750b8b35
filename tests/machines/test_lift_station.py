"""A wet well and its pumps: against EPANET, closed forms, and itself at other steps."""

import math
import random

import pytest
from random_machines import curve
from random_stations import ENERGY, FLOW, WATER, epanet, network, pumps, random_pipe, random_pump

from dutypoint import DutypointError, load_spec, open_fmu, status

HOUR = 3600
FIXED = {"has_vfd": False}
PI = {"control": 1}
FUNNEL = curve("shape", level=[1.1, 2.2], volume=[30.0, 130.0])


def station(**values):
    machine = load_spec("LiftStation").with_values(**values).instance()
    machine.evaluate()
    return machine


def run(machine, inflows, step=HOUR):
    """An hour at each inflow."""
    for machine.inflow in inflows:
        machine.evaluate()
        for _ in range(HOUR // step):
            machine.advance(step)
    return machine


def each(machine, name):
    return [getattr(pump, name) for pump in machine.group.manifold.pump[: machine.pump_count]]


def epanet_day(text, count, folder):
    """Each pump's starts, volume and energy."""
    starts, volumes, energies, flows = ([0.0] * count for _ in range(4))
    with epanet(text, folder) as engine:
        links = [engine.ENgetlinkindex(f"p{i}") for i in range(count)]
        while True:
            engine.ENrunH()
            now = [(engine.ENgetlinkvalue(link, FLOW), engine.ENgetlinkvalue(link, ENERGY)) for link in links]
            if not (step := engine.ENnextH()):
                return starts, volumes, energies
            for i, (flow, power) in enumerate(now):
                starts[i] += flow > 0 and not flows[i]
                volumes[i] += flow * step / 1e3
                energies[i] += power * step * 1e3
                flows[i] = flow


@pytest.mark.parametrize("seed", range(20))
def test_a_days_starts_volumes_and_energy_match_epanet(seed, tmp_path):
    draw = random.Random(seed).uniform
    flow, head, count = 10 ** draw(-1.7, -0.3), draw(12, 40), 2 + seed % 2
    lossless = {
        "motor_nominal_efficiency": 1.0,
        **FIXED,
        **curve("efficiency_curve", flow=[0, 9 * flow], efficiency=[0.5, 0.95]),
    }
    members = [random_pump(draw, flow, head) | lossless for _ in range(count)]
    main, top, area = (
        random_pipe(draw, flow * count, head * draw(5, 40)),
        head * draw(0.6, 0.8),
        flow * draw(500, 900),
    )
    duties = curve(
        "duty",
        start_level=[2 + 0.4 * i for i in range(count)],
        stop_level=[1 + 0.2 * i for i in range(count)],
    )
    well = {"capacity": 8 * area, "height": 8.0, "initial_level": 1.5, "discharge_level": top}
    mean = sum(pump["best_flow"] for pump in members) * draw(0.3, 0.55)
    inflows = [mean * (1 + 0.5 * math.sin(hour * math.pi / 12) + draw(-0.1, 0.1)) for hour in range(24)]
    ours = run(station(**pumps(*members), **main, **duties, **well, **WATER), inflows)

    tank = f"[TANKS]\nlow 0 1.5 0 8 {math.sqrt(4 * area / math.pi)} 0\n[JUNCTIONS]\nsewer 0 -1000 day"
    rest = ["[PIPES]\ninlet sewer low 1 2000 0.1 0\n[PATTERNS]", *(f"day {inflow}" for inflow in inflows)]
    rest += [f"[CURVES]\neta 0 50\neta {9e3 * flow} 95\n[TIMES]\nDURATION 24:00\nHYDRAULIC TIMESTEP 30 SEC"]
    for i in range(count):
        rest += [f"[ENERGY]\nPUMP p{i} EFFIC eta\n[STATUS]\np{i} CLOSED\n[CONTROLS]"]
        rest += [f"LINK p{i} OPEN IF NODE low ABOVE {duties['duty_start_level'][i]}"]
        rest += [f"LINK p{i} CLOSED IF NODE low BELOW {duties['duty_stop_level'][i]}"]
    text = network(members, main, top, suction=tank, rest="\n".join(rest))
    starts, volumes, energies = epanet_day(text, count, tmp_path)
    assert each(ours, "starts") == starts
    assert each(ours, "volume") == pytest.approx(volumes, abs=5e-3 * sum(volumes))
    assert (ours.volume, ours.energy) == pytest.approx((sum(volumes), sum(energies)), rel=5e-3)


@pytest.mark.parametrize(
    "values", [{}, PI | {"sample_time": 47.0}, {"max_starts_per_hour": 2.0, "rotation": True}]
)
def test_hourly_steps_give_the_energy_of_steps_of_a_second(values):
    coarse, fine = (run(station(**values, **FUNNEL), [0.1, 0.7], step) for step in (HOUR, 1))
    assert coarse.energy == pytest.approx(fine.energy, rel=1e-3)
    assert each(coarse, "starts") == each(fine, "starts")


def test_long_steps_are_as_good_for_a_slow_pump_near_its_shut_off_head():
    values = {"discharge_level": 12.0, **curve("duty", start_level=[2.0], stop_level=[1.0], speed=[0.8])}
    coarse, fine = (run(station(**values), [0.15, 0.03], step) for step in (HOUR, 10))
    assert (coarse.energy, coarse.level) == pytest.approx((fine.energy, fine.level), rel=1e-3)


@pytest.mark.parametrize("values", [{}, PI])
def test_mass_balances_with_overflow(values):
    well = station(**values, **FUNNEL)
    before = well.stored_volume
    run(well, [0.2, 2.0])
    assert (well.status, well.level, well.pumps_running) == (status.OVERFLOW, 4.0, 2)
    assert well.overflow == pytest.approx(2.0 - well.flow)
    run(well, [0.0, -0.01])
    assert (well.level, well.power) == (pytest.approx(1.0), 0)
    assert well.inflow_volume == pytest.approx(2.2 * HOUR, rel=1e-12)
    kept = well.stored_volume - before
    assert well.volume + well.overflow_volume + kept == pytest.approx(well.inflow_volume, rel=1e-12)


def test_an_empty_well_with_no_inflow_stays_so():
    well = run(station(initial_level=0.0), [0.0])
    assert (well.level, well.energy, well.time) == (0, 0, HOUR)


def test_rotation_shares_the_starts():
    plain, rotated = (run(station(pump_count=3, rotation=each), [0.2] * 6) for each in (False, True))
    assert each(plain, "starts") == [plain.starts, 0, 0]
    assert max(each(rotated, "starts")) - min(each(rotated, "starts")) <= 1
    assert rotated.energy == pytest.approx(plain.energy)


def test_a_standby_pump_takes_over_from_one_out_of_service():
    well = station(initial_level=2.2)
    well.advance(10.0)
    setattr(well, "pump[1].available", False)
    well.evaluate()
    assert [flow > 0 for flow in each(well, "flow")] == [False, True]


@pytest.mark.parametrize("values", [{}, PI])
def test_no_pump_starts_more_often_than_allowed(values):
    one = {"capacity": 40.0, **pumps(FIXED), **curve("duty", start_level=[2.0], stop_level=[1.0]), **values}
    assert run(station(**one), [0.05] * 2).starts > 12
    well = run(station(max_starts_per_hour=6.0, **one), [0.05] * 2)
    assert well.starts == 12


def test_a_call_that_no_pump_can_answer_shows_in_the_status():
    assert station(initial_level=3.0, **pumps({}, {"available": False})).status == status.LEVEL_LIMIT


@pytest.mark.parametrize(("inflow", "running"), [(0.25, 1), (0.8, 2)])
def test_pi_holds_the_level_and_pumps_the_inflow(inflow, running):
    well = run(station(sample_time=60.0, **PI), [inflow] * 2)
    assert (well.level, well.flow) == pytest.approx((1.5, inflow), rel=1e-3)
    assert (well.pumps_running, well.status) == (running, status.OK)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"pump_count": 1}, "more rows than there are pumps"),
        ({"height": 2.2}, "start_level must not be above height"),
        (curve("duty", start_level=[1.0], stop_level=[1.0]), "above its stop_level"),
        (PI | {"level_setpoint": 0.5}, "level_setpoint must lie above"),
    ],
)
def test_a_control_that_cannot_work_is_refused(values, message):
    with pytest.raises(DutypointError, match=message):
        station(**values)


@pytest.mark.parametrize("runtime", ["python", "fmi2"])
@pytest.mark.parametrize(("start", "step"), [(0.0, 1e300), (1e17, 60.0)])
def test_a_step_that_could_never_end_is_refused(fmus, runtime, start, step):
    with open_fmu(fmus / runtime / "LiftStation.fmu", start_time=start) as station:
        with pytest.raises(DutypointError, match="steps of up to 10 years"):
            station.step(step)
        assert station.get("level") == 1.5
