"""What a block computes: its calls of the C library, continuous or, for a machine with memory, sampled."""

from collections.abc import Callable
from dataclasses import dataclass, field

from dutypoint.declare import has_memory, usual_size
from dutypoint.exporting.layout import Scalar, wire_unit
from dutypoint.exporting.modelica.parameters import Parameters
from dutypoint.exporting.modelica.ports import Port
from dutypoint.exporting.modelica.syntax import Scope, indented, string, vector
from dutypoint.exporting.modelica.variables import TYPES, as_real, on_wire
from dutypoint.exporting.unit_definitions import unit_name
from dutypoint.quantities import TIME
from dutypoint.specs.spec import Spec

DEMAND = "flow_desired"  # the one input that has no binding, so that an equation can give it
SAMPLE_PERIOD = 10.0  # s
SAMPLE_CHANGE = 0.05
_SMALL_INPUT = 1e-3  # of its usual size: a change in a smaller one is measured against this


@dataclass
class Sections:
    """The lines that a block has beside its ports and the machine's parameters."""

    public: list[str] = field(default_factory=list)
    protected: list[str] = field(default_factory=list)
    initial: list[str] = field(default_factory=list)
    equations: list[str] = field(default_factory=list)
    bindings: dict[str, str] = field(default_factory=dict)  # by input


class Equations:
    """Writes a block's `sections`. `functions` is the package that holds its external functions."""

    def __init__(
        self, spec: Spec, scalars: list[Scalar], scope: Scope, parameters: Parameters, functions: str
    ) -> None:
        self._spec, self._scope, self._parameters, self._functions = spec, scope, parameters, functions
        self._inputs = [each for each in scalars if each.variable.causality == "input"]
        self._outputs = [each for each in scalars if each.variable.causality == "output"]
        self._states = [each for each in scalars if each.variable.is_state]
        self._rates = [each for each in scalars if each.derivative_of is not None]
        self._machine, self._u, self._x = map(scope.new, ("machine", "inputs", "states"))
        self._found: dict[int, str] = {}  # where each result is, by its reference
        self.sections = Sections()

    def write(self, inputs: list[Port], outputs: list[Port]) -> Sections:
        kind = f"{self._functions}.Machine"
        self.sections.protected += [
            f"{kind} {self._machine} = {kind}(getInstanceName(), {self._parameters.values()});",
            f"Real {self._u}[{len(self._inputs)}];",
        ]
        for port in inputs:
            self._gather(port)
        if has_memory(self._spec.machine):
            self._sample()
        else:
            self._integrate()
        for port in outputs:
            self._deliver(port)
        return self.sections

    def _gather(self, port: Port) -> None:
        """An input is bound to a stand-in, which takes the spec's value unless the input is connected.

        A modifier replaces that binding. So a connection, a modifier and neither all leave one equation.
        """
        sections, first = self.sections, port.cells[0]
        stand_in, unused = port.name, ""
        if first.name == DEMAND:
            unused = self._unused(first)
        else:
            stand_in = sections.bindings[port.name] = self._scope.new(f"{port.name}_default")
            sections.protected.append(f"{TYPES[first.type]} {stand_in}{port.dimension};")

        def place(cell: Scalar, value: str) -> str:
            return f"{self._u}[{cell.reference + 1}] = {value};"

        def supply(at: str, cell: Scalar) -> str:
            loose = " and ".join(filter(None, [f"cardinality({port.name}{at}) == 0", unused]))
            default = f"if {loose} then {stand_in}{at} = {on_wire(cell, cell.start)}; end if;\n"
            return default * (stand_in != port.name or bool(unused)) + place(
                cell, as_real(cell, _unitless(cell, port.name + at))
            )

        sections.equations += port.equations(supply, lambda cell: place(cell, _default(cell)))

    def _unused(self, scalar: Scalar) -> str:
        """The test of whether a parameter has switched an input off, or "" if none can."""
        word, _, switch = scalar.variable.used_if.rpartition(" ")
        variable = self._spec.machine.variables.get(switch)
        if not variable or variable.causality != "parameter":
            return ""
        return ("" if word else "not ") + self._parameters.path(switch)

    def _call(self, arguments: str, wanted: list[Scalar]) -> str:
        references = vector(each.reference for each in wanted)
        return f"{self._functions}.evaluate({self._machine}, {arguments}, {references})"

    def _compute(self, label: str, arguments: str, wanted: list[Scalar]) -> None:
        """One call for some results. A tool leaves out of its solver's loop the calls that no state needs."""
        if wanted:
            name = self._scope.new(label)
            self.sections.protected.append(f"Real {name}[{len(wanted)}];")
            self.sections.equations.append(f"{name} = {self._call(arguments, wanted)};")
            self._found |= {each.reference: f"{name}[{at}]" for at, each in enumerate(wanted, start=1)}

    def _chosen(self, test: Callable[[Scalar], bool]) -> list[Scalar]:
        return [each for each in self._outputs if each.reference not in self._found and test(each)]

    def _defaults(self) -> str:
        """Inputs for the results that no input acts on, which so close no algebraic loop."""
        return vector(map(_default, self._inputs)) if self._inputs else self._u

    def _start(self) -> str:
        return f"{self._functions}.start({self._machine}, time, {len(self._states)})"

    def _integrate(self) -> None:
        sections, x = self.sections, self._x
        sizes = vector(usual_size(each.variable, 0.0) / each.wire.scale for each in self._states)
        sections.protected.append(
            f"Real {x}[{len(self._states)}]{f'(nominal={sizes})' * bool(self._states)};"
        )
        sections.initial += [f"{x} = {self._start()};"] * bool(self._states)
        self._found |= {each.reference: f"{x}[{at}]" for at, each in enumerate(self._states, start=1)}
        levels = self._chosen(lambda each: each.variable.from_states)
        self._compute("levels", f"time, time, {self._defaults()}, {x}", levels)
        now = f"time, time, {self._u}, {x}"
        self._compute("details", now, self._chosen(lambda each: each.variable.on_demand))
        self._compute("results", now, self._chosen(lambda each: True) + self._rates)
        sections.equations += [
            f"der({x}[{at}]) = {self._found[each.reference]};" for at, each in enumerate(self._rates, start=1)
        ]

    def _sample(self) -> None:
        """The states at the last sample and the inputs held since give the results at any later time."""
        sections, u, x = self.sections, self._u, self._x
        period, change, begin, since, held, moved, opening = map(
            self._scope.new,
            ("sample_period", "sample_change", "start_time", "since", "held", "has_moved", "opening"),
        )
        unit, time = wire_unit(self._spec, TIME)
        dialog = 'annotation(Dialog(tab="Sampling"));'
        sections.public += [
            f"parameter Real {period}(unit={string(unit_name(unit))}, min=0) = {SAMPLE_PERIOD / time.scale}\n"
            f'  "Longest time for which the inputs are held" {dialog}',
            f'parameter Real {change}(unit="1", min=0) = {SAMPLE_CHANGE}\n'
            f'  "Relative change in an input at which all are read sooner" {dialog}',
        ]
        sections.protected += [
            f"parameter Real {begin}(fixed=false);",
            f"discrete Real {since};",
            f"discrete Real {held}[{len(self._inputs)}];",
            f"discrete Real {x}[{len(self._states)}];",
            f"Boolean {moved}(start=false, fixed=true);",
        ]
        sections.initial += [
            f"{begin} = time;",
            f"pre({since}) = time;",
            f"pre({held}) = {u};",
            f"pre({x}) = {self._start()};",
        ]
        changes = [
            f"abs({u}[{at}] - pre({held}[{at}])) / max(abs(pre({held}[{at}])), "
            f"{_SMALL_INPUT * usual_size(each.variable, each.start) / each.wire.scale:.3g})"
            for at, each in enumerate(self._inputs, start=1)
        ]
        largest = "max({\n" + ",\n".join(indented([*changes, "0"])) + "})"
        arguments = f"pre({since}), time, pre({held}), pre({x})"
        sections.equations += [
            f'assert({period} > 0 and {change} > 0, "{period} and {change} must be above 0");',
            f"{moved} = {largest} > {change};",
            f"when {{sample({begin}, {period}), {moved}}} then",
            *indented(
                [f"{x} = {self._call(arguments, self._states)};", f"{held} = {u};", f"{since} = time;"]
            ),
            "end when;",
        ]
        self._compute("details", arguments, self._chosen(lambda each: each.variable.on_demand))
        self._compute("results", arguments, self._chosen(lambda each: True))
        if levels := [each for each in self._outputs if each.variable.is_state or each.variable.from_states]:
            sections.protected.append(f"parameter Real {opening}[{len(levels)}](each fixed=false);")
            first = self._call(f"time, time, {self._defaults()}, pre({x})", levels)
            sections.initial.append(f"{opening} = {first};")
            for at, each in enumerate(levels, start=1):
                later = self._found[each.reference]
                self._found[each.reference] = f"(if initial() then {opening}[{at}] else {later})"

    def _deliver(self, port: Port) -> None:
        """A whole number is a Real, since an Integer may change only at events.

        With the inputs held, `floor` can make each change an event with no risk of chatter.
        """

        def result(at: str, cell: Scalar) -> str:
            value = _unitless(cell, self._found[cell.reference])
            if cell.type is bool:
                value = f"{value} > 0.5"
            elif cell.type is int and has_memory(self._spec.machine):
                value = f"floor({value} + 0.5)"
            return f"{port.name}{at} = {value};"

        self.sections.equations += port.equations(result)


def _unitless(scalar: Scalar, expression: str) -> str:
    return f"DutyPoint.Internal.number({expression})" if scalar.type is float else expression


def _default(scalar: Scalar) -> str:
    return on_wire(scalar, scalar.start) if scalar.type is float else str(float(scalar.start))
