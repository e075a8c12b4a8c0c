"""How the scores move with the settings of a sweep, and with age and weight."""

from typing import Any

import pandas as pd

from cohorts.config.conditions import BLOCK
from cohorts.pages.findings import Tables, block_name, like, with_interval
from cohorts.pages.scores import METRICS, p_value
from ppg2ecg.choices import PROTOCOLS
from reports import Block, Figure, Section, Table, plots


def _curve(axes: Any, rows: pd.DataFrame, x: str, metric: str, label: str) -> None:
    rows = rows.sort_values(x)
    places = rows[x].to_numpy(dtype=float)
    (line,) = axes.plot(places, rows[metric], "o-", markersize=3, label=label)
    low, high = rows[f"{metric}_low"], rows[f"{metric}_high"]
    axes.fill_between(places, low, high, color=line.get_color(), alpha=0.1, linewidth=0)
    axes.set_ylabel(METRICS[metric])


def _figure(curves: dict[str, pd.DataFrame], x: str, label: str) -> Any:
    figure, panels = plots.new_figure(1, 2, height=2.7)
    for axes, metric in zip(panels, METRICS, strict=True):
        for name, rows in curves.items():
            _curve(axes, rows, x, metric, name)
        ticks = sorted({float(value) for rows in curves.values() for value in rows[x]})
        axes.set(xscale="log", xlabel=label)
        axes.set_xticks(ticks[:: 1 + len(ticks) // 12])
        axes.minorticks_off()
    plots.legend(figure)
    return figure


def _coefficients(summary: pd.DataFrame) -> list[Block]:
    curves = {
        f"{block_name(rows.iloc[0])}, {method}": rows
        for (*_, method), rows in summary.groupby([*BLOCK, "method"], sort=False)
    }
    caption = "ECG-timed scores against the number of PPG coefficients, with 95 % intervals."
    return [Figure(_figure(curves, "coefficients", "PPG coefficients"), caption)]


def _calibration(summary: pd.DataFrame, gains: pd.DataFrame | None) -> list[Block]:
    curves = {
        f"{method}{' with the prior' * bool(prior)}": rows
        for (method, prior), rows in summary.groupby(["method", "prior"], sort=False)
    }
    caption = "Scores from the PPG alone against the length of calibration, with 95 % intervals."
    table = []
    for seconds, rows in summary.groupby("calibration_s"):
        row = {"Seconds": f"{seconds:g}", "Records": rows["records"].max()}
        row["Refused"] = rows["refused"].max()
        row |= {
            name: c.loc[c["calibration_s"] == seconds, "rho"].mean() for name, c in curves.items()
        }
        for _, gain in (
            () if gains is None else gains[gains["calibration_s"] == seconds][:1].iterrows()
        ):
            row["Gain by the prior"] = with_interval(gain, "difference")
            row["p, adjusted"] = p_value(gain["p_holm"])
        table.append(row)
    return [
        Figure(_figure(curves, "calibration_s", "Calibration (s)"), caption),
        Table(pd.DataFrame(table), "Mean rho by calibration. The prior never saw the subject."),
    ]


def sweeps_section(tables: Tables) -> Section:
    summary = tables["sweeps_summary"]
    blocks = []
    if len(rows := summary[summary["calibration_s"].notna()]):
        blocks += _calibration(rows, tables.get("prior_gains"))
    if len(rows := summary[summary["coefficients"].notna()]):
        blocks += _coefficients(rows)
    return Section("Sweeps", blocks)


def age_weight_section(tables: Tables) -> Section:
    regression = tables["regression"]
    frame = pd.DataFrame(
        {
            "Protocol": PROTOCOLS[row["protocol"]],
            "Mode": block_name(row),
            "Score": METRICS[row["metric"]],
            "Subjects": row["subjects"],
            "R\N{SUPERSCRIPT TWO}": row["r2"],
            "F": row["f"],
            "p": p_value(row["p"]),
        }
        for _, row in regression.iterrows()
    )
    figure, panels = plots.new_figure(1, 2, height=2.5, sharey=True)
    shown = regression[regression["protocol"] == regression["protocol"].iloc[0]]
    for _, row in shown.drop_duplicates("mode").iterrows():
        rows = like(tables["results"], row).merge(tables["included"][["record", "age", "weight"]])
        people = rows.groupby("subject")[["age", "weight", "rho"]].mean()
        for axes, fact in zip(panels, ("age", "weight"), strict=True):
            axes.plot(
                people[fact], people["rho"], "o", ms=3, mew=0, alpha=0.7, label=block_name(row)
            )
    panels[0].set(xlabel="Age (years)", ylabel="rho")
    panels[1].set_xlabel("Weight (kg)")
    plots.legend(figure)
    timing = PROTOCOLS[shown["protocol"].iloc[0]]
    test = (
        "The F-test of score ~ 1 + age + weight + age x weight, for each mode's first method. "
        "These p-values are not adjusted."
    )
    blocks = [Figure(figure, f"Each subject's rho, {timing}."), Table(frame, test)]
    return Section("Age and weight", blocks)  # type: ignore[arg-type]
