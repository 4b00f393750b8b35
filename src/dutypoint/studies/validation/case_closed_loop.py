"""Model predictive control under a demand that it does not foresee, after Zhang, Xia and Zhang."""

from dutypoint.loading import load_spec
from dutypoint.pages.figures import Plot, Series
from dutypoint.quantities import HOUR, M3_PER_H
from dutypoint.studies.validation.case import DERIVED, Bench, Case, Check, Outcome, expected_values

SOURCE = "Zhang 2012, section 3.2"


def _run(bench: Bench) -> Outcome:
    from dutypoint.scheduling.closed_loop import reservoir_system, run_days
    from dutypoint.scheduling.schedule import best_schedule

    expected = expected_values("reservoir")
    published, computed, tolerance = expected["published"], expected["computed"], expected["tolerance"]
    scheduler, unforeseen = load_spec("PumpScheduler"), published["unforeseen_demand"] * M3_PER_H
    planned = best_schedule("reservoir", compare=False).optimum.flows[0]
    runs = {
        label: run_days(
            reservoir_system(bench.paths, scheduler=spec),
            2,
            unforeseen,
            flows,
            model_exchange=bench.model_exchange,
        )
        for label, spec, flows in (("Closed loop", scheduler, None), ("Open loop", None, planned))
    }
    closed, opened = (run["pump.volume"][48] - run["pump.volume"][24] for run in runs.values())
    closed_end, open_end = (run["reservoir.volume"][48] for run in runs.values())
    volume, low = tolerance["volume"], scheduler.value("min_volume")
    checks = [
        Check("MPC pumps on day two", SOURCE, "assumed", computed["closed_loop"], closed, "m3", volume),
        Check(
            "The same against the need",
            SOURCE,
            "published",
            published["needed"],
            closed,
            "m3",
            tolerance["needed"],
        ),
        Check(
            "The same against the paper's MPC",
            SOURCE,
            "published",
            published["closed_loop"],
            closed,
            "m3",
            None,
        ),
        Check(
            "MPC's volume at hour 48", SOURCE, "assumed", computed["final_volume"], closed_end, "m3", volume
        ),
        Check(
            "Open loop pumps on day two", SOURCE, "published", published["open_loop"], opened, "m3", volume
        ),
        Check(
            "Open loop's volume at hour 48",
            SOURCE,
            DERIVED,
            computed["open_loop_final_volume"],
            open_end,
            "m3",
            volume,
        ),
    ]
    first = runs["Closed loop"]
    hours = first["time"] / HOUR
    flows = [Series(label, hours, run["pump.flow"] / M3_PER_H, "steps") for label, run in runs.items()]
    flows.append(Series("Demand", hours, first["reservoir.outflow_desired"] / M3_PER_H, "steps"))
    volumes = [Series(label, hours, run["reservoir.volume"]) for label, run in runs.items()]
    volumes.append(Series("Lower limit", hours[[0, -1]], [low, low], "limit"))
    plots = [
        Plot("Flows, with 20 m3/h of unforeseen demand on day two", "Time [h]", "Flow [m3/h]", flows),
        Plot("Volume in the reservoir", "Time [h]", "Volume [m3]", volumes, (0.0, None)),
    ]
    note = (
        "PumpScheduler is a PythonFMU in every runtime. As in the paper, each plan's end level is free. The "
        "prices and the first volume, 750 m3, are assumed."
    )
    return Outcome(checks, plots, [note])


CASE = Case(
    "closed-loop",
    "Closed-loop control of the reservoir",
    ["PumpScheduler", "VfdPump", "Reservoir", "TariffMeter"],
    _run,
    order=61,
)
