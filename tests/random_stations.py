"""Seeded stations of unequal pumps, as values for a spec and as networks for EPANET."""

import contextlib
import math

from random_machines import curve

GRAVITY = 9.81456  # EPANET's 32.2 ft/s2
DENSITY = 998.75  # with it, EPANET's 62.4 lb/ft3
WATER = {"gravity": GRAVITY, "water_density": DENSITY, "water_viscosity": DENSITY * 1.02193e-6}
LEVEL, FLOW, HEAD_LOSS, STATUS, ENERGY = 11, 8, 10, 11, 13  # toolkit codes


def pumps(*members):
    """The values of a station with these pumps."""
    named = {f"pump[{i}].{key}": value for i, each in enumerate(members, 1) for key, value in each.items()}
    return {"pump_count": len(members), **named}


def random_pipe(draw, flow, length):
    diameter = math.sqrt(flow / draw(0.6, 2.0))
    return curve("pipe", length=[length], diameter=[diameter], roughness=[10 ** draw(-5, -3)], fittings=[0.0])


def random_pump(draw, flow, head):
    flow, head = flow * draw(0.4, 1.6), head * draw(0.85, 1.2)
    heads = [head * draw(1.15, 1.45), head, head * draw(0.3, 0.7)]
    return {
        **curve("head_curve", flow=[0.0, flow, flow * draw(1.3, 1.7)], head=heads),
        **random_pipe(draw, flow, draw(5, 60)),
        "best_flow": flow,
        "best_efficiency": draw(0.6, 0.88),
        "motor_rated_power": 9810 * flow * head / 0.45,
        "motor_service_factor": 100.0,
        "min_speed": draw(0.4, 0.8),
    }


def network(members, main, top, *, suction="[RESERVOIRS]\nlow 0", speeds=None, rest=""):
    """Each pump `pN` delivers through its own pipe to the junction `header`."""

    def pipe(values):
        sizes = values["pipe_length"][0], 1e3 * values["pipe_diameter"][0], 1e3 * values["pipe_roughness"][0]
        return "{} {} {} 0".format(*sizes)

    lines = [suction, f"[RESERVOIRS]\nhigh {top}", "[JUNCTIONS]\nheader 0"]
    lines += [f"n{i} 0" for i in range(len(members))]
    lines += ["[PIPES]", f"main header high {pipe(main)}"]
    for i, each in enumerate(members):
        lines += ["[PIPES]", f"own{i} n{i} header {pipe(each)}"]
        lines += ["[PUMPS]", f"p{i} low n{i} HEAD c{i} SPEED {speeds[i] if speeds else 1}", "[CURVES]"]
        lines += [
            f"c{i} {1e3 * q} {h}"
            for q, h in zip(each["head_curve_flow"], each["head_curve_head"], strict=True)
        ]
    return "\n".join([*lines, rest, "[OPTIONS]\nUNITS LPS\nHEADLOSS D-W\nACCURACY 1e-7\n[END]\n"])


@contextlib.contextmanager
def epanet(text, folder):
    from wntr.epanet.toolkit import ENepanet

    (folder / "net.inp").write_text(text)
    engine = ENepanet()
    engine.ENopen(str(folder / "net.inp"), str(folder / "net.rpt"), "")
    engine.ENopenH()
    engine.ENinitH(0)
    yield engine
    engine.ENcloseH()
    engine.ENclose()
