"""Turn a datasheet's points into a spec. docs/calibration.md gives the methods and their limits."""

from dutypoint.studies.curve_fitting.result import CurveFit
from dutypoint.studies.curve_fitting.study import fit_curve

__all__ = ["CurveFit", "fit_curve"]
