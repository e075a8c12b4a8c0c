"""The scores of one protocol: tables, box plots and paired tests."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cohorts.config.definition import MODES
from cohorts.pages.cohort import groups_of, reasons_table, short
from cohorts.pages.findings import Tables, block_name, like, with_interval
from ppg2ecg.choices import BASELINES, LINEAR_METHODS, PAPER, PPG_ONLY
from ppg2ecg.evaluation.score_names import SHIFTED_EXPLAINED
from ppg2ecg.pages.parts import box_panels
from reports import Block, Figure, Note, Paragraph, Section, Table, plots

WAVES = {"": "all", "_p": "P", "_qrs": "QRS", "_t": "T"}
METRICS = {"rho": "rho", "rrmse": "rRMSE"}

_COLOURS = {"template": plots.GREY, "shuffled": plots.ORANGE, "xdjdl": plots.GREEN}
_OVERVIEW = {"rho": "rho", "rho_shifted": "Shifted rho", "rrmse": "rRMSE"}
_NOT_BOXED = (*LINEAR_METHODS, "shuffled")
_BOXES_A_FIGURE = 40
_TIMING = {
    "r_f1": "R-peak F1",
    "r_error_ms": "R error (ms)",
    "rr_error_ms": "RR error (ms)",
    "qrs_ratio": "QRS height ratio",
    "rho_aligned": "rho, aligned",
    "coverage": "Share drawn",
    "band_coverage": "In 90 % band",
    "band_coverage_shifted": "In band, shifted",
}


def p_value(p: float) -> str | None:
    return None if pd.isna(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def _names(row: Any) -> dict[str, object]:
    return {"Mode": block_name(row), "Method": row["method"]}


def _overview(summary: pd.DataFrame) -> Table:
    shown = {k: name for k, name in _OVERVIEW.items() if k in summary and summary[k].notna().any()}
    frame = pd.DataFrame(
        _names(row)
        | {"Records": row["records"], "Refused": row["refused"]}
        | {name: with_interval(row, key) for key, name in shown.items()}
        for _, row in summary.iterrows()
    )
    caption = "Means over records, with 95 % intervals by bootstrap over subjects."
    return Table(frame, caption + f" {SHIFTED_EXPLAINED}" * ("rho_shifted" in shown))


def _timing(summary: pd.DataFrame) -> Table:
    frame = pd.DataFrame(
        _names(row) | {name: row.get(key) for key, name in _TIMING.items()}
        for _, row in summary.iterrows()
    )
    return Table(
        frame,
        "Timing and size, as means over records. F1 is at 50 ms, and the errors are each record's "
        "median. Aligned: with each beat moved onto its true R peak. A QRS ratio under 1 shows a "
        "smeared complex. The errors, the ratio and the band leave refused records out.",
    )


def _by_wave(summary: pd.DataFrame, metric: str) -> Table:
    def cell(row: Any, key: str) -> str:
        spread = "" if pd.isna(row.get(f"{key}_sd")) else f" ({row[f'{key}_sd']:.3f})"
        return "" if pd.isna(row.get(key)) else f"{row[key]:z.3f}{spread}"

    frame = pd.DataFrame(
        _names(row) | {wave: cell(row, metric + part) for part, wave in WAVES.items()}
        for _, row in summary[summary["method"] != "shuffled"].iterrows()
    )
    return Table(frame, f"{METRICS[metric]} by wave: mean (SD) over records, as in Zhu's tables.")


def _boxes(parts: Mapping[str, pd.DataFrame], metric: str, caption: str) -> Figure:
    colours = [_COLOURS.get(rows["method"].iloc[0], plots.BLUE) for rows in parts.values()]
    by_wave = ({n: rows.get(metric + part, []) for n, rows in parts.items()} for part in WAVES)
    figure = box_panels([(METRICS[metric], values) for values in by_wave], colours)
    for axes, (part, wave) in zip(figure.axes, WAVES.items(), strict=True):
        axes.set_title(wave if part else "Whole signal")
        if metric == "rrmse" and axes.get_xlim()[1] > 2:
            axes.set_xlim(0, 2)
    cut = " The axis ends at 2." * (metric == "rrmse")
    return Figure(figure, caption + cut)


def _conditions(results: pd.DataFrame, summary: pd.DataFrame) -> list[Figure]:
    """Box plots by wave and condition. The first linear map stands for the others."""
    rows = [row for _, row in summary.iterrows()]
    first = summary.drop_duplicates(["mode", "segmentation"]).index
    shown = [r for r in rows if r.name in first or r["method"] not in _NOT_BOXED]
    parts = {f"{block_name(r)}, {r['method']}": like(results, r) for r in shown[:_BOXES_A_FIGURE]}
    caption = "{} by wave and condition: median, quartiles and outlying records."
    return [_boxes(parts, key, caption.format(name)) for key, name in METRICS.items()]


def _by_group(results: pd.DataFrame) -> list[Figure]:
    first = results.iloc[0]
    groups = groups_of(like(results, first))
    parts = {f"{short(name, 30)} ({len(rows)})": rows for name, rows in groups.items()}
    caption = f"rho by group, with the number of records ({block_name(first)}, {first['method']})."
    return [_boxes(parts, "rho", caption)] if parts else []


def _tests(comparisons: pd.DataFrame) -> Table:
    frame = pd.DataFrame(
        _names(row)
        | {
            "Against": row["against"],
            "Subjects": row["subjects"],
            "Gain in rho": with_interval(row, "difference"),
            "p": p_value(row["p"]),
            "p, adjusted": p_value(row["p_holm"]),
        }
        for _, row in comparisons.iterrows()
    )
    return Table(
        frame,
        "Paired differences, with 95 % intervals and Wilcoxon's signed-rank test over subjects. "
        "Holm's adjustment counts every row of comparisons.csv.",
    )


def _refusals(results: pd.DataFrame) -> list[Table]:
    refused = results[results["refused"].astype(bool) & ~results["method"].isin(BASELINES)]
    caption = "Records that were refused in some condition, and count there as rho 0."
    records = refused.drop_duplicates("record")
    return [reasons_table(records, "note", caption, "results.csv")] if len(records) else []


def protocol_section(tables: Tables, protocol: str) -> Section:
    results, summary, comparisons = (
        tables[name][tables[name]["protocol"] == protocol]
        for name in ("results", "summary", "comparisons")
    )
    modes = "; ".join(f"{mode}: {MODES[mode]}" for mode in summary["mode"].unique())
    blocks: list[Block] = [Paragraph(f"Modes. {modes}."), _overview(summary)]
    if protocol == PAPER:
        warning = (
            "These cycles are cut or aligned with the true ECG, in the test part too. The scores "
            "compare with published ones, and nobody who has only a PPG can reach them. The "
            "template uses no PPG at all."
        )
        blocks = [Note(warning), *blocks, *(_by_wave(summary, metric) for metric in METRICS)]
    else:
        blocks.append(_timing(summary))
    blocks += [*_conditions(results, summary), *_by_group(results), _tests(comparisons)]
    title = "From the PPG alone" if protocol == PPG_ONLY else "ECG-timed: the paper's protocol"
    return Section(title, [*blocks, *_refusals(results)])
