"""Couple FMUs to a plant model of your own: here, the oxygen in one tank under a synthetic load."""

from math import pi, sin

from dutypoint import System

STEP = 60.0  # s. FMUs take and give SI units


def plant_step(oxygen, kla, saturation, time):
    """Your model goes here. This one is an oxygen balance in mg/l.

    A KLa holds for its own saturation alone. If your model fixes one, give it as `host_saturation`.
    """
    uptake = (50.0 + 20.0 * sin(2.0 * pi * time / 86400.0)) / 3600.0 * oxygen / (oxygen + 0.2)
    return oxygen + STEP * (kla * (saturation - oxygen) - uptake)


system = System()
system.add("blower", "mekolalde-blower")  # or a spec of your own, or any FMU file
system.add("diffusers", "OxygenTransfer", {"tank_volume": 1683.0})
system.connect("blower.flow", "diffusers.flow")

oxygen, air = 2.0, 0.45
print("hour  oxygen [mg/l]  air [Nm3/h]  power [kW]")
with system.start() as run:
    for minute in range(24 * 60):
        run.set({"blower.flow_desired": air + 0.5 * (2.0 - oxygen)})  # PI control, to 2 mg/l
        air += 0.05 * (run.get("blower.flow") - air)  # from the air delivered, so it cannot wind up
        saturation = run.get("diffusers.saturation") * 1000.0
        oxygen = plant_step(oxygen, run.get("diffusers.kla"), saturation, run.time)
        if minute % 180 == 0:
            flow, power = run.get("blower.flow") * 3600.0, run.get("blower.power") / 1e3
            print(f"{minute // 60:4} {oxygen:14.2f} {flow:12.0f} {power:11.1f}")
        run.step(STEP)
    print(f"Energy: {run.get('blower.energy') / 3.6e6:.0f} kWh")
