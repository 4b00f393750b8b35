"""What `dutypoint formula` shows."""

import numpy as np

from dutypoint.pages.figures import Plot, Series
from dutypoint.pages.page import Block, Code, Heading, Text
from dutypoint.studies.formula.languages import LANGUAGES
from dutypoint.studies.formula.study import Formula, results

_TITLES = {"c": "C and its relatives", "matlab": "MATLAB", "spreadsheet": "Spreadsheet: paste at A1"}


def blocks(found: Formula) -> list[Block]:
    """Where the formula holds, its curves and errors, and its text in every language."""
    units, trial = found.units, found.trial
    flow_axis, level_axis = f"Flow [{units['flow']}]", f"Level [{units['level']}]"
    curves = []
    for level in np.linspace(*found.level_range, 3):
        line = results(found.lines, np.linspace(*found.flow_range, 200)[1:], level)
        curves.append(Series(f"Level {level:.4g}", line["flow_delivered"], line["power"]))
    levels = np.linspace(*found.level_range, 200)
    window, few = results(found.lines, 0.0, levels), slice(0, 40)
    edges = [
        Series(label, levels, window[name])
        for label, name in (("Greatest", "flow_max"), ("Least", "flow_min"))
    ]
    points = np.append(trial["flow_max"][few], trial["flow_min"][few])
    edges.append(Series("The machine", np.tile(trial["level"][few], 2), points, "points"))
    errors = Series("", trial["flow_delivered"], 100 * found.errors["power"], "points")
    page: list[Block] = [
        *map(Text, found.remarks()),
        *(Text(note, warning=True) for note in found.notes),
        Plot("Power by the formula", flow_axis, f"Power [{units['power']}]", curves, (0.0, None)),
        Plot("Least and greatest flow by the formula", level_axis, flow_axis, edges, (0.0, None)),
        Plot("Error in power on points that were not fitted", flow_axis, "Error [%]", [errors]),
    ]
    for language in LANGUAGES:
        page += [Heading(_TITLES.get(language, language.title())), Code(found.text(language))]
    return page
