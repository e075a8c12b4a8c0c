"""How measures agree with their reference's: scatter plots, and Bland and Altman's."""

from collections.abc import Mapping

import pandas as pd

from ppg2ecg.pages.parts import draw_scatter
from reports import Figure, Section, Table, plots

MEASURES = {
    "rate_bpm": ("Rate", "bpm"),
    "sdnn_ms": ("SDNN", "ms"),
    "rmssd_ms": ("RMSSD", "ms"),
    "lf_hf": ("LF/HF", ""),
}


def label_of(name: str) -> str:
    label, units = MEASURES[name]
    return f"{label} ({units})" if units else label


def agreement_sections(
    rows: pd.DataFrame, references: Mapping[str, str], each: str
) -> list[Section]:
    """One section, or none if no row has both a measure and the column that `references` names."""
    pairs = {
        name: both
        for name, other in references.items()
        if {name, other} <= set(rows) and len(both := rows.dropna(subset=[name, other]))
    }
    if not pairs:
        return []
    figure, panels = plots.new_figure(len(pairs), 2, height=2.0 * len(pairs))
    lines = []
    for (name, both), (left, right) in zip(pairs.items(), panels.reshape(-1, 2), strict=True):
        true, found = both[references[name]], both[name]
        draw_scatter(left, true.to_numpy(float), found.to_numpy(float))
        left.set(xlabel="Reference", ylabel=label_of(name))
        bias, lower, upper = plots.bland_altman(
            right, true, found, units=MEASURES[name][1], subjects=both["subject"].to_numpy(str)
        )
        counts = {"Pairs": f"{len(both)} of {rows[references[name]].count()}"}
        counts["Subjects"] = str(both["subject"].nunique())
        limits = {"Bias": bias, "Lower limit": lower, "Upper limit": upper}
        lines.append({"Measure": label_of(name)} | counts | limits)
    caption = (
        "Measured minus reference. Pairs are those answered, of all that have a reference. The "
        "95 % limits allow for repeated measures of a subject (Bland and Altman 2007)."
    )
    blocks = Table(pd.DataFrame(lines), caption), Figure(figure, f"Each point is a {each}.")
    return [Section("Agreement with the reference", blocks)]
