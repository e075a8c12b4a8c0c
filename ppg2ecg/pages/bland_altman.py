"""The report section on clinical measures: Bland-Altman plots, with the baseline beside them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.evaluation.clinical import FEWEST_BEATS, MEASURES, Paired, agreement, compare_measures
from ppg2ecg.samples import Signal
from reports import Block, Figure, Note, Paragraph, Section, Table, plots

_TITLE = "Clinical measures"
_LONGEST_S = 1200.0
_BASELINES = ("template", "shuffled")

_Compared = Mapping[str, Mapping[str, Paired]]


def clinical_section(
    true: Signal, inferred: Mapping[str, Signal], *, artifacts: Floats | None = None
) -> Section:
    """Compare intervals and the ST level. Where that cannot be done, the section says why.

    Args:
        true: The recorded ECG, band-passed. Its first 20 minutes are used.
        inferred: The model's ECG and the template's, by name. Each gets a column of plots.
        artifacts: Spans in seconds to leave out, shape (n, 2).
    """
    span = true.start_s, true.start_s + _LONGEST_S
    try:
        cropped = {name: signal.crop(*span) for name, signal in inferred.items()}
        compared = compare_measures(true.crop(*span), cropped, artifacts=artifacts)
    except InputError as error:
        return Section(_TITLE, [Note(f"Not measured. {error}")])
    measured = [m for m in MEASURES if any(len(c[m]) >= FEWEST_BEATS for c in compared.values())]
    if not measured:
        reason = f"Fewer than {FEWEST_BEATS} clean beats were found in both ECGs."
        return Section(_TITLE, [Note(f"Not measured. {reason}")])
    units = {measure: true.units if measure == "st" else "ms" for measure in measured}
    blocks: list[Block] = [
        Paragraph(
            "One delineator measured the recorded and the inferred ECGs, and beats were matched "
            "within 150 ms. The ST level is taken 60 ms after the QRS complex, against the level "
            "just before it."
            + (" The first 20 minutes were used." if true.duration_s > _LONGEST_S else "")
        ),
        Note(
            "A small bias does not show that the PPG measures something: the template repeats the "
            "calibration beat and has one too. A measure is followed only if its correlation from "
            "beat to beat (r) is high. Where the template's is as high, the pulse's timing alone "
            "explains it. Where r is low, it is only remembered from calibration."
        ),
        _table(compared, units),
    ]
    if missing := [label for measure, label in MEASURES.items() if measure not in measured]:
        blocks.append(
            Paragraph(
                f"Found in fewer than {FEWEST_BEATS} beats, and left out: {', '.join(missing)}. "
                "The waves are too faint or, like P waves in atrial fibrillation, do not repeat."
            )
        )
    return Section(_TITLE, [*blocks, _bland_altman(compared, units)])


def _label(measure: str, unit: str) -> str:
    return f"{MEASURES[measure]} ({unit})" if unit else MEASURES[measure]


def _number(value: float, measure: str) -> str:
    return "" if np.isnan(value) else f"{value:z.{3 if measure == 'st' else 1}f}"


def _table(compared: _Compared, units: Mapping[str, str]) -> Table:
    rows = []
    for measure, unit in units.items():
        for name, pairs in compared.items():
            found, true = agreement([pairs[measure]]), pairs[measure].true
            limits = [_number(limit, measure) for limit in (found.lower, found.upper)]
            rows.append(
                {
                    "Measure": _label(measure, unit),
                    "ECG": name,
                    "Beats": found.beats,
                    "Recorded": _number(np.median(true) if len(true) else np.nan, measure),
                    "Bias": _number(found.bias, measure),
                    "Limits of agreement": " to ".join(filter(None, limits)),
                    "r": "" if np.isnan(found.within_r) else f"{found.within_r:z.2f}",
                }
            )
    return Table(pd.DataFrame(rows), "The recorded median, and inferred less recorded.")


def _bland_altman(compared: _Compared, units: Mapping[str, str]) -> Figure:
    figure, axes = plots.new_figure(len(units), len(compared), height=1.45 * len(units) + 0.3)
    grid = np.reshape(axes, (len(units), len(compared)))
    for row, (measure, unit) in zip(grid, units.items(), strict=True):
        for panel in row[1:]:
            panel.sharex(row[0])
            panel.sharey(row[0])
        for panel, (name, pairs) in zip(row, compared.items(), strict=True):
            colour = plots.GREY if name in _BASELINES else plots.BLUE
            paired = pairs[measure]
            plots.bland_altman(panel, paired.true, paired.inferred, units=unit, colour=colour)
            panel.set_title(f"{MEASURES[measure]}: {name}", loc="left")
    return Figure(
        figure,
        "Bland-Altman plots, one point a beat, with the bias and the 95 % limits of agreement.",
    )
