"""How a machine declares its ports and parameters, and the methods that every runtime calls on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

from dutypoint.errors import DutypointError
from dutypoint.quantities import RATIO, Quantity
from dutypoint.record import Holding, Record, array

UNBOUNDED = 1e300
ROUND_OFF = 1e-5  # of an input's size; DP_ROUND_OFF in exporting/native/c/instance_data.h


@dataclass(frozen=True)
class Variable:
    """A field that the host can see. Values and bounds are SI; both bounds belong to the range."""

    causality: Literal["parameter", "input", "output", "local"]
    default: Any
    quantity: Quantity
    description: str
    low: float = -UNBOUNDED
    high: float = UNBOUNDED
    nominal: float | None = None
    is_state: bool = False  # carried from step to step, where other outputs are computed afresh
    rate: str = ""  # the field that holds this state's time derivative
    on_demand: bool = False  # computed by `evaluate_details`
    from_states: bool = False  # an output that no input acts on at once
    choices: tuple[str, ...] = ()
    table: str = ""  # the table that this field is a column, or the row count, of
    catalogue: Mapping[str, float] | None = None
    count: str = ""  # of a member of an array of parts or ports: the parameter that says how many are in use
    row: int = 0  # and its place in that array, from 1
    after: str = ""  # the port that this one follows, where a released order differs from that of declaration
    added: int = (
        0  # how many releases after the first it came; later ones follow all others, a subclass's too
    )
    used_if: str = ""  # of an input: a Boolean field, or "not FIELD", that says whether it is read

    @property
    def is_port(self) -> bool:
        """Whether it is an input, a result or an integral."""
        return self.causality in ("input", "output") and (bool(self.rate) or not self.is_state)


def parameter(default: float, quantity: Quantity, description: str, low: float, high: float) -> Any:
    """A number that the host can set before and during a run."""
    return Variable("parameter", default, quantity, description, low, high)


def switch(default: bool, description: str) -> Any:
    """A Boolean parameter."""
    return Variable("parameter", default, RATIO, description, 0, 1)


def choice(default: int, choices: Sequence[str], description: str) -> Any:
    """An integer parameter that picks one of `choices`, counted from 0. Specs give the name."""
    return Variable("parameter", default, RATIO, description, 0, len(choices) - 1, choices=tuple(choices))


@dataclass(frozen=True)
class Table:
    """Array parameters that share a row count: the fields `NAME_count` and `NAME_COLUMN`.

    A spec writes the table as `NAME = [{COLUMN = ...}, ...]`, or as a plain list if it has one column.
    """

    name: str
    size: int

    def count(self, default: int, description: str, low: int = 0) -> Any:
        """The number of rows in use. Only those rows are checked against their ranges."""
        return Variable("parameter", default, RATIO, description, low, self.size, table=self.name)

    def column(
        self,
        default: Sequence[float],
        quantity: Quantity,
        description: str,
        low: float,
        high: float,
        *,
        fill: float | None = None,
        catalogue: Mapping[str, float] | None = None,
    ) -> Any:
        """One column. Rows past `default`, and rows of a spec that leave it out, hold `fill`.

        Without `fill`, a spec must give it in every row. With a `catalogue`, a spec may list names,
        whose values are added up.
        """
        spare = min(max(0.0, low), high) if fill is None else fill
        values = (*default, *[spare] * (self.size - len(default)))
        return Column(
            "parameter",
            values,
            quantity,
            description,
            low,
            high,
            table=self.name,
            catalogue=catalogue,
            fill=fill,
        )


@dataclass(frozen=True)
class Column(Variable):
    """An array parameter that belongs to a `Table`."""

    fill: float | None = None


def input_port(
    default: float | Sequence[float],
    quantity: Quantity,
    description: str,
    low: float,
    high: float,
    *,
    size: int = 0,
    count: str = "",
    used_if: str = "",
    after: str = "",
) -> Any:
    """An input. A value outside the range, by more than round-off, is impossible and fails the step.

    `used_if` names a Boolean parameter, or a field that `prepare` sets, or is "not NAME". While that is
    false the input may hold anything, and the machine must not read it.

    With a `size`, it is a list whose elements are the ports `NAME[1]` and so on, and the parameter `count`
    says how many of them are in use. Its `default` may then be a list, whose last value fills it.
    """
    given = [*default] if isinstance(default, Sequence) else [default]
    start = (*given, *array(size - len(given), given[-1])) if size else default
    return Variable(
        "input", start, quantity, description, low, high, count=count, used_if=used_if, after=after
    )


def output_port(
    quantity: Quantity,
    description: str,
    *,
    nominal: float = 1.0,
    on_demand: bool = False,
    from_states: bool = False,
    size: int = 0,
    count: str = "",
    after: str = "",
    added: int = 0,
) -> Any:
    """An output, set by `evaluate`, or by `evaluate_details` if it is `on_demand`.

    One that follows `from_states` and parameters alone lets a host close a loop through it with no delay.
    `size` and `count` are as for `input_port`.
    """
    port = Variable("output", array(size) if size else 0, quantity, description, nominal=nominal, count=count)
    return replace(port, on_demand=on_demand, from_states=from_states, after=after, added=added)


def integral(
    rate: str,
    quantity: Quantity,
    description: str,
    *,
    nominal: float = 1.0,
    size: int = 0,
    count: str = "",
    after: str = "",
    added: int = 0,
) -> Any:
    """An output that is the time integral of the field `rate`: a continuous state in model exchange."""
    port = output_port(
        quantity, description, nominal=nominal, size=size, count=count, after=after, added=added
    )
    return replace(port, is_state=True, rate=rate)


def memory(quantity: Quantity, description: str, *, size: int = 0, output: bool = False) -> Any:
    """Discrete memory, which starts at zero. Only `start` and `advance` may change it.

    A machine that has any is offered for co-simulation alone.
    """
    default = (0,) * size if size else 0
    return Variable("output" if output else "local", default, quantity, description, is_state=True)


def regime(description: str) -> Any:
    """A whole number that `evaluate` changes wherever results jump, which is an event in model exchange.

    None is needed where `status` or another whole-number output changes, or where an output leaves zero.
    """
    return Variable("local", 0, RATIO, description)


class Part(Record):
    """Base of all parts: records that declare and check their own parameters, and that machines hold."""

    variables: ClassVar[Mapping[str, Variable]]

    def prepare(self) -> str:
        """As `Machine.prepare`. The part's holder calls it."""
        return ""

    @classmethod
    def taken_from(cls, machine: "Machine") -> dict[str, Any]:
        """The parameters of a part that a spec fills from another spec, whose prepared machine this is.

        By default that machine must have them all, under the same names. This may be any Python.
        """
        values = cls.shared_with(machine)
        for name, each in cls.variables.items():
            if each.causality == "parameter" and name not in values:
                raise DutypointError(f"a {type(machine).__name__} cannot serve here, as it has no {name}")
        return values

    @classmethod
    def shared_with(cls, machine: "Machine") -> dict[str, Any]:
        """The machine's value of each parameter that it and this part both declare."""
        names = [name for name, each in cls.variables.items() if each.causality == "parameter"]
        return {name: getattr(machine, name) for name in names if name in machine.variables}


def part(
    *,
    flat: bool = False,
    prefix: str = "",
    omit: Sequence[str] = (),
    rename: Mapping[str, str] | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> Any:
    """Hold a part, whose variables become the holder's as `PART.NAME`, but for those to `omit`.

    Those of a `flat` part keep their own names, after any `prefix`, and `self.NAME` stands for
    `self.PART.NAME`. To `rename` a table, name it and each of its fields. `defaults` replace the part's
    own, by the part's names; so does declaring a flat name again with `inherited`.
    """
    return Holding(flat, prefix=prefix, omit=omit, rename=rename or {}, defaults=[defaults or {}])


def parts(
    size: int,
    description: str,
    *,
    count: int = 1,
    low: int = 1,
    omit: Sequence[str] = (),
    defaults: Sequence[Mapping[str, Any]] = (),
) -> Any:
    """Hold a list of parts, whose variables are named as in `pump[2].best_flow`.

    The parameter `NAME_count` says how many are in use: `count` by default, and at least `low`. A bare
    `NAME_count: int` tells type checkers of it. `defaults` replace those of the first parts.
    """
    in_use = Variable("parameter", count, RATIO, description, low, size)
    return Holding(size=size, count=in_use, omit=omit, defaults=defaults)


class Machine(Record):
    """Base of all machines. The first line of a subclass's docstring describes its FMU.

    Parameters, inputs, `time` and the states are all that a saved state holds. Every other field must
    follow from them through `prepare` and `evaluate`, whatever was evaluated before.
    """

    translatable: ClassVar[bool] = True  # False: outside the subset, so built as a PythonFMU slave alone
    spec_sections: ClassVar[tuple[str, ...]] = ()  # tables that its specs may hold for studies to read

    time: float = 0.0  # s
    status: int = output_port(RATIO, "Which limit acts; 0 means none")

    def prepare(self) -> str:
        """Derive constants from the parameters, each of which is in range.

        Returns what is wrong with them, naming a parameter, or "" if nothing is.
        """
        return ""

    def start(self) -> None:
        """Give the states, which are zero, their first values from the parameters and `time`."""

    def evaluate(self) -> None:
        """Set the outputs and rates from the inputs, which are in range, the states and `time`."""

    def evaluate_details(self) -> None:
        """Set the `on_demand` outputs and no others. Runs after `evaluate`, and only when one is read."""

    def advance(self, step: float) -> None:
        """Move `time` and the states on by `step` seconds with the inputs held.

        `evaluate` has run before, and its results must hold for the new time afterwards. This default
        serves a machine whose outputs depend on neither its states nor `time`.
        """
        self.integrate(step)

    def integrate(self, step: float) -> None:
        """Add `step` to `time`, and `step` times its present rate to each integral."""
        self.time += step
        for name, rate in self._integrals:
            setattr(self, name, getattr(self, name) + getattr(self, rate) * step)

    variables: ClassVar[Mapping[str, Variable]]
    _integrals: ClassVar[tuple[tuple[str, str], ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._integrals = tuple((name, each.rate) for name, each in cls.variables.items() if each.rate)
        for name, rate in cls._integrals:
            if rate not in cls.fields:
                raise TypeError(f"{cls.__name__}.{name} integrates '{rate}', which is not a field")
        for name, each in cls.variables.items():
            switch = each.used_if.removeprefix("not ")
            if switch and (switch not in cls.fields or cls.fields[switch][:2] != (bool, 0)):
                raise TypeError(f"{cls.__name__}.{name} is used if '{switch}', which is not a Boolean field")


def inherited(base: type[Machine | Part], name: str, **changes: Any) -> Any:
    """A variable as `base` declares it, but for `changes` such as another `default`."""
    return replace(base.variables[name], **changes)


def summary(machine: type[Machine]) -> str:
    """The one-line description of a machine."""
    return (machine.__doc__ or machine.__name__).strip().splitlines()[0]


def has_memory(machine: type[Machine]) -> bool:
    """Whether a machine has discrete memory, which rules out model exchange."""
    return any(each.is_state and not each.rate for each in machine.variables.values())


def usual_size(variable: Variable, default: float) -> float:
    """The size that a variable's values are to be compared with."""
    return variable.nominal or abs(default) or min(1.0, variable.high - variable.low) or 1.0


def without_round_off(value: float, variable: Variable) -> float:
    """An input, or the bound that it has passed by no more than a solver's error."""
    bound = min(max(value, variable.low), variable.high)
    slack = ROUND_OFF * max(abs(bound), usual_size(variable, variable.default))
    return float(bound) if isinstance(value, float) and abs(value - bound) <= slack else value


def is_read(machine: Machine, variable: Variable) -> bool:
    """Whether a prepared machine reads an input."""
    switch = variable.used_if.removeprefix("not ")
    if switch and getattr(machine, switch) != (switch == variable.used_if):
        return False
    return not variable.count or variable.row <= getattr(machine, variable.count)


def range_problem(name: str, value: float, variable: Variable) -> str:
    """Why an SI value is impossible for a variable, or "" if it is possible."""
    if variable.low <= value <= variable.high:
        return ""
    unit = "" if variable.quantity.unit == "1" else f" {variable.quantity.unit}"
    low, high, number = (f"{each:g}" for each in (variable.low, variable.high, value))
    if number in (low, high):
        number = f"{value:.17g}"
    return f"{name} = {number}{unit} is outside its range, {low} to {high}{unit}"


def parameter_problem(machine: Machine) -> str:
    """Check an instance's parameters and prepare it. Returns what is wrong, or ""."""
    for name, variable in machine.variables.items():
        if variable.causality != "parameter":
            continue
        value = getattr(machine, name)
        if isinstance(variable, Column):
            in_use = value[: max(getattr(machine, f"{variable.table}_count"), 0)]
            cells = [(f"{name}[{row}]", cell) for row, cell in enumerate(in_use, start=1)]
        else:
            cells = [(name, value)]
        for label, cell in cells:
            if problem := range_problem(label, cell, variable):
                return problem
    return machine.prepare()
