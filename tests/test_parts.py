"""Machines hold parts, and arrays of them, in all three runtimes and in specs."""

import pytest

from dutypoint import DutypointError, build, load_spec, open_fmu, run_arrays
from dutypoint.declare import Machine, Part, parameter, part
from dutypoint.quantities import RATIO
from dutypoint.specs.catalogue import machines

HEATERS = '''
from dutypoint.declare import *
from dutypoint.quantities import ENERGY, POWER, RATIO

STEPS = Table("steps", 3)


class Coil(Part):
    rating: float = parameter(100.0, POWER, "Power at full demand", 0.0, 1e6)
    hidden: float = parameter(1.0, RATIO, "A factor", 0.0, 10.0)
    steps_count: int = STEPS.count(1, "Extra loads")
    steps_power: list[float] = STEPS.column((5.0,), POWER, "Power", 0.0, 1e3)

    def prepare(self) -> str:
        return "rating must exceed the first step" if self.rating <= self.steps_power[0] else ""

    def power_at(self, demand: float) -> float:
        total = self.rating * self.hidden * demand
        for row in range(self.steps_count):
            total += self.steps_power[row]
        return total


class Unit(Part):
    coil: Coil = part(flat=True, defaults={"hidden": 2.0})
    drawn: float = 0.0
    energy: float = integral("drawn", ENERGY, "Energy")

    def prepare(self) -> str:
        return self.coil.prepare()


class Heater(Machine):
    """One coil under its own names."""

    demand: float = input_port(0.5, RATIO, "Demand", 0.0, 1.0)
    coil: Coil = part(flat=True)
    rating: float = inherited(Coil, "rating", default=300.0)
    power: float = output_port(POWER, "Power")
    full: float = output_port(POWER, "The rating")

    def evaluate(self) -> None:
        self.power = self.coil.power_at(self.demand)
        self.full = self.rating


class Bank(Machine):
    """Several coils and a pilot."""

    demand: list[float] = input_port((0.5, 0.25), RATIO, "Demand", 0.0, 1.0, size=3, count="unit_count")
    unit: list[Unit] = parts(3, "Units", count=2, omit=["hidden"], defaults=[{"rating": 200.0}])
    pilot: Coil = part(defaults={"rating": 10.0})
    power: list[float] = output_port(POWER, "Power", size=3, count="unit_count")
    energy: list[float] = integral("power", ENERGY, "Energy", size=3, count="unit_count")
    total: float = output_port(POWER, "All power")

    def prepare(self) -> str:
        for row in range(self.unit_count):
            problem = self.unit[row].prepare()
            if problem:
                return problem
        return ""

    def evaluate(self) -> None:
        self.total = self.pilot.power_at(1.0)
        for row in range(3):
            unit = self.unit[row]
            unit.drawn = unit.coil.power_at(self.demand[row]) if row < self.unit_count else 0.0
            self.power[row] = unit.drawn
            self.total += unit.drawn
'''


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "heaters.py").write_text(HEATERS)
    (tmp_path / "big.toml").write_text(
        'format = 1\nmachine = "heaters.py:Heater"\n[parameters]\nsteps = ["1 W", "2 W"]\n'
    )

    def write(text):
        (tmp_path / "bank.toml").write_text(f'format = 1\nmachine = "heaters.py:Bank"\n{text}')
        return load_spec(tmp_path / "bank.toml")

    return write


@pytest.mark.parametrize("runtime", ["python", "fmi2", "fmi3"])
def test_an_array_of_parts_runs_under_structured_names(spec, runtime, tmp_path):
    (path,) = build(spec(""), tmp_path, runtimes=[runtime], platforms=["host"])
    with open_fmu(path, {"unit[2].rating": 1000.0, "unit[2].steps_power[1]": 7.0}) as bank:
        bank.set({"demand[1]": 1.0})
        bank.step(10)
        assert [bank.get(f"power[{row}]") for row in (1, 2, 3)] == [2 * 200 + 5, 2 * 250 + 7, 0]
        assert bank.get("total") == 405 + 507 + 15
        assert bank.get("unit[2].energy") == bank.get("energy[2]") == 5070


def test_a_flat_part_keeps_its_names_and_takes_its_holders_defaults(spec, tmp_path):
    heater = load_spec(tmp_path / "big.toml")
    assert heater.instance().coil.rating == 300.0
    result = run_arrays(heater.with_values(rating=400.0), [0], {})
    assert (result["power"][0], result["full"][0]) == (203.0, 400.0)


def test_a_spec_fills_parts_from_other_specs_and_overrides_them(spec):
    bank = spec(
        '[inputs]\ndemand = [1.0, 0.5, 0.1]\n[[unit]]\n[[unit]]\nspec = "big.toml"\ncount = 2\n'
        'rating = "1 kW"\n[pilot]\nrating = "20 W"\n[parameters]\n"unit[3].steps" = []\n'
    )
    result = run_arrays(bank, [0], {})
    assert [result[f"power[{row}]"][0] for row in (1, 2, 3)] == [205.0, 1003.0, 200.0]
    assert result["total"][0] == 1408 + 25
    assert [*bank.sources] == ["unit[2]", "unit[3]"]


def test_the_spare_members_of_an_array_are_not_in_use(spec):
    names = ["demand[2]", "demand[3]", "unit[2].rating", "unit[3].rating", "pilot.rating"]
    assert [*map(spec("").in_use, names)] == [True, False, True, False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[unit]]\ncount = 2\n[[unit]]\ncount = 2", "there are 4, and it takes 1 to 3"),
        ("[[unit]]\ncount = 0", r"line 4: unit\[1\].count: expected a whole number"),
        ("[unit]\nrating = 1", r"headed \[\[unit\]\]"),
        ("[[unit]]\nratin = 1", "unknown key.*rating"),
        ("[[unit]]\nhidden = 1", "unknown key"),
        ('[[unit]]\nspec = "bank.toml"', "cannot be a part of itself"),
        ('[[unit]]\nspec = "absent.toml"', r"line 4: unit\[1\].spec: .*absent.toml: cannot be read"),
        ('[[unit]]\nspec = "VfdPump"', "a VfdPump cannot serve here"),
        ('[[unit]]\n[[unit]]\nrating = "1 W"', r"line 4: unit\[2\]: rating must exceed"),
        ("[[unit]]\n[parameters]\nunit_count = 2", "follows from the"),
        ("[inputs]\ndemand = [0, 0, 0, 0]", "takes at most 3"),
        ('assumed = ["pipe"]', "'pipe' is no key"),
    ],
)
def test_a_wrong_table_of_parts_is_refused_with_its_cause(spec, text, message):
    with pytest.raises(DutypointError, match=message):
        spec(text)


def test_two_flat_parts_may_not_share_a_name():
    class Gain(Part):
        gain: float = parameter(1.0, RATIO, "Gain", 0.0, 2.0)

    with pytest.raises(TypeError, match="two parts declare 'gain'"):

        class Twice(Machine):
            first: Gain = part(flat=True)
            second: Gain = part(flat=True)

    class Apart(Machine):
        first: Gain = part(flat=True, prefix="a_")
        second: Gain = part(flat=True, rename={"gain": "other"})

    assert [*Apart.variables] == ["status", "a_gain", "other"]


def test_the_manuals_machine_of_two_shipped_parts_is_a_vfd_pump_whose_lift_follows_its_tank(root, tmp_path):
    model = root / "examples" / "tank_pump.py"
    assert model.read_text().partition("class ")[2].partition("\n    def advance")[0] in (
        root / "docs" / "architecture.md"
    ).read_text(encoding="utf-8")
    (tmp_path / "tank.toml").write_text(
        f"format = 1\nmachine = '{model}'\n[pump]\nbest_efficiency = 0.8\n[tank]\ncapacity = '1200 m3'\n"
    )
    result = run_arrays(tmp_path / "tank.toml", [0, 1200], {})
    assert result["level"] == pytest.approx([7.0, 10.0])
    same = load_spec("VfdPump").with_values(best_efficiency=0.8, temperature=288.15, flow_desired=0.25)
    assert result["power"] == pytest.approx(run_arrays(same, [0, 1], {"discharge_level": [7, 10]})["power"])


@pytest.mark.parametrize("name", machines())
def test_no_machine_has_more_than_three_ancestors(name):
    assert len(machines()[name].__mro__[1:-1]) <= 3
