"""The parameters worth fitting when the user names none, and how far each is likely to be off."""

from dutypoint.errors import DutypointError
from dutypoint.quantities import HEAD
from dutypoint.specs.spec import Spec
from dutypoint.studies._parameters import Adjustable, adjustables

# In order of preference; of each line, the first that the machine has. They are the papers' choices, with
# one factor in place of several parameters that would scale the same thing.
_USUAL = (
    ("efficiency_scale", "best_efficiency", "motor_best_efficiency", "nominal_efficiency"),
    ("head_scale", "pressure_scale", "flow_scale", "displacement_scale", "nominal_head"),
    ("friction_fraction",),
    ("friction_scale", "pipe_loss", "pipe_fittings[1]"),
    ("discharge_elevation", "diffuser_opening_head", "static_level"),
    ("vfd_half_speed_efficiency",),
    ("best_flow",),
)
_USUAL_CHANGE = 0.1
_LEAST_CHANGES = {  # SI
    "friction_scale": 1.0,
    "friction_fraction": 0.1,
    "pipe_fittings": 300.0,
    "pipe_roughness": 1e-3,
    "max_fouling_factor": 1.0,
}


def usual_parameters(spec: Spec) -> list[Adjustable]:
    """The candidates of a shipped machine, or of one that names its parameters alike."""
    known = adjustables(spec)
    names = [next((name for name in line if name in known), None) for line in _USUAL]
    if not any(names):
        raise DutypointError(
            f"Name the parameters of {spec.machine.__name__} to fit, with --fit. "
            f"Choose from: {', '.join(known)}."
        )
    return [known[name] for name in names if name]


def plausible_change(parameter: Adjustable, typical_head: float) -> float:
    """How far a parameter may well be from its value. A level or loss counts against the whole head."""
    span = parameter.high - parameter.low
    if parameter.user_range:
        return span / 2.0
    size = max(abs(parameter.value), typical_head if parameter.quantity == HEAD else 0.0)
    change = max(_USUAL_CHANGE * size, _LEAST_CHANGES.get(parameter.field, 0.0))
    return change or _USUAL_CHANGE * min(span, 1.0)
