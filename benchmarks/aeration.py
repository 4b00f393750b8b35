"""A native step of an `AerationSystem` with three blowers and six zones, against the tests' SciPy solution.

    python benchmarks/aeration.py

The step is timed in the C host of native.py, with two zones' commands drawn anew each time.
"""

import random
import sys
import tempfile
import time
from pathlib import Path

from _timing import report
from native import Host, columns

from dutypoint import load_spec

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from reference_aeration import random_system

CASES = {
    "Set pressure": ("pressure", 0.6),
    "Most open valve": ("most_open_valve", 0.6),
    "Commanded valves": ("follow_valves", 0.6),
    "Air is short": ("most_open_valve", 1.5),
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        host = Host(Path(folder))
        for label, (mode, load) in CASES.items():
            system = random_system(random.Random(1), 3, 6, load, mode)._replace(pressure=48e3)
            spec = load_spec("AerationSystem").with_values(**system.values())
            port = "valve_desired" if mode == "follow_valves" else "flow_desired"
            usual = {name: spec.value(name) for name in (f"{port}[1]", f"{port}[2]")}
            step = host.fmu(spec, columns({name: (0.8 * value, value) for name, value in usual.items()}))
            native, scipy = [], []
            for _ in range(3):
                native.append(step())
                start = time.process_time()
                system.solve()
                scipy.append(time.process_time() - start)
            best = min(native)
            print(f"{label}: {1e6 * best.seconds:.1f} µs a step, and {1e3 * min(scipy):.1f} ms in SciPy")
            report("  SciPy over native", min(scipy) / best.seconds, at_least=100)
            report("  Allocations in a step", best.allocations, at_most=0)


if __name__ == "__main__":
    main()
