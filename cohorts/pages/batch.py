"""The report of a batch."""

from typing import Any

import pandas as pd

from cohorts.pages.agreement import MEASURES, agreement_sections, label_of
from cohorts.pages.cohort import groups_of, reasons_table, short
from ppg2ecg.corrections import KINDS
from ppg2ecg.pages.parts import box_panels, report
from ppg2ecg.signal.prv.trust import NOT_THE_HEARTS
from reports import Block, Document, Figure, Note, Paragraph, Section, Table

_REFERENCES = {name: f"hrv_{name}" for name in MEASURES} | {"rate_bpm": "hrv_mean_rate_bpm"}
_MOST_LISTED = 200
_METHODS = (
    "The rate is the mean over the 10 s windows of quality 0.5 or more, or else that of the good "
    "beats. Variability is measured on {intervals} intervals between clean beats, and is withheld "
    "where too few are clean or their timing is poor. An irregular rhythm counts in full. The "
    "share read is the time outside noise, or for an ECG or a list that of the clean intervals. "
    "Events count from a confidence of 0.5 unless the record's ECG contradicts them, and their "
    "burden is a share of the time read. Windows last {window_s:g} s."
)


def _conditions(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    named = rows["condition"].where(rows["condition"] != "", "no condition")
    parts = groups_of(rows.assign(group=named))
    return {short(name, 30): part for name, part in parts.items()} or {"All": rows}


def _spread(values: pd.Series, form: str) -> str:
    if not values.count():
        return "not given"
    low, median, high = (format(x, form) for x in values.quantile([0.25, 0.5, 0.75]))
    known = f" [{values.count()}]" * bool(values.isna().any())
    return f"{median} ({low}\N{EN DASH}{high}){known}"


def _by_condition(rows: pd.DataFrame) -> Section:
    parts = _conditions(rows)
    frame = pd.DataFrame(
        {"Condition": name, "Records": len(part), "Subjects": part["subject"].nunique()}
        | {"Read (%)": _spread(100 * part["share_read"], ".0f")}
        | {label_of(x): _spread(part[x], ".2f" if x == "lf_hf" else ".0f") for x in MEASURES}
        for name, part in parts.items()
    )
    figure = box_panels(
        [(label_of(x), {n: part[x] for n, part in parts.items()}) for x in MEASURES]
    )
    caption = "Median (quartiles) over records [how many have it, where some do not]."
    blocks: list[Block] = [Table(frame, caption), Figure(figure, "Median, quartiles and outliers.")]
    if "pause_count" in rows:
        kinds = [kind for kind in KINDS if kind != "noise"]
        counts = pd.DataFrame(
            {"Condition": name, "With a pulse": part["pause_count"].count()}
            | {kind.capitalize(): (part[f"{kind}_count"] > 0).sum() for kind in kinds}
            for name, part in parts.items()
        )
        blocks.append(Table(counts, "Records with a sure event of each kind."))
    return Section("Measures by condition", blocks)


def _listed(rows: pd.DataFrame) -> Section:
    shown = rows.nsmallest(_MOST_LISTED, "share_read")
    frame = shown[list(MEASURES)].rename(columns=label_of).reset_index(drop=True)
    frame.insert(0, "Read (%)", (100 * shown["share_read"]).round().astype(int).tolist())
    frame.insert(0, "Record", [short(name, 40) for name in shown["record"]])
    rest = f" The other {len(rows) - len(shown):,} are in records.csv." * (len(rows) > len(shown))
    return Section("Records", [Table(frame, f"The least readable come first.{rest}")])


def _cautions(rows: pd.DataFrame) -> list[Block]:
    counts = {
        "was less than half read": rows["share_read"] < 0.5,
        "has an irregular rhythm, so its variability measures that": rows["share_irregular"]
        >= 0.05,
        "was corrected by a person": rows.get("corrections", rows["error"]).fillna("") != "",
        "has a warning in records.csv": rows["warnings"] != "",
    }
    notes = [
        f"Each of these {what}: {short(', '.join(rows['record'][which]), 200)}."
        for what, which in counts.items()
        if which.any()
    ]
    return [*map(Note, notes + [NOT_THE_HEARTS] * bool({"ppg", "video"} & set(rows["signal"])))]


def batch_report(batch: Any) -> Document:
    records, settings = batch.records, batch._settings
    rows, failed = records[records["error"] == ""], records[records["error"] != ""]
    sections = [Section("Summary", [Paragraph(batch.verdict), *_cautions(rows)])]
    if len(rows):
        sections.append(_by_condition(rows))
        compared, each = (batch.windows, "window") if batch._by_window else (rows, "record")
        own = compared.get("hrv_signal", compared["signal"]) == "ecg"
        own &= compared["signal"] == "ecg"  # An ECG is not its own reference.
        sections += [*agreement_sections(compared[~own], _REFERENCES, each), _listed(rows)]
    if len(failed):
        caption = "Records that could not be measured."
        table = reasons_table(failed, "error", caption, "records.csv")
        sections.append(Section("Failures", [table]))
    intervals = "normal-to-normal" if settings.intervals == "normal" else "all"
    methods = _METHODS.format(intervals=intervals, window_s=settings.window_s)
    return report("Rate, variability and events", sections, [methods], batch.name, batch._notice)
