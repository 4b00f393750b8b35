"""The values of every machine's `status` output: which limit acts."""

OK = 0
BELOW_MINIMUM = 1
ABOVE_MAXIMUM = 2
NO_LIFT = 3
SURGE = 4
OVERLOAD = 5
INVALID_INPUT = 6
RUN_OUT = 7
OVERFLOW = 8
SHORTFALL = 9
LEVEL_LIMIT = 10
SOLVER_FAILED = 11
CAVITATION = 12

MEANINGS = {
    OK: "no limit",
    BELOW_MINIMUM: "demand below the window",
    ABOVE_MAXIMUM: "demand above the window",
    NO_LIFT: "lift above the shut-off head",
    SURGE: "surge limit",
    OVERLOAD: "overload",
    INVALID_INPUT: "impossible input",
    RUN_OUT: "end of the curve",
    OVERFLOW: "overflow",
    SHORTFALL: "shortfall",
    LEVEL_LIMIT: "level limit cannot be held",
    SOLVER_FAILED: "solver failed",
    CAVITATION: "cavitation",
}
