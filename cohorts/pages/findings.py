"""What a report is drawn from, and the few lines that sum a study up. Nothing here draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cohorts.config.conditions import BLOCK, STAGES_OF_VIDEO
from cohorts.config.definition import MODES, Study
from cohorts.protocols.trial import Strip
from ppg2ecg.choices import LINEAR_METHODS, PAPER, PPG_ONLY, PROTOCOLS
from ppg2ecg.notices import INFERRED_NOTICE, RESEARCH

Tables = Mapping[str, pd.DataFrame]
Example = tuple[str, Mapping[str, Any], Strip | None]


@dataclass(frozen=True, eq=False)
class StudyTables:
    """A study's tables, and the records to show, each with a title, its row and its strip."""

    study: Study
    tables: Tables
    examples: Sequence[Example] = ()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_interval(row: Any, column: str, digits: int = 3) -> str:
    """Show a summary's mean, or a paired test's difference, with its interval."""
    prefix = "" if column == "difference" else f"{column}_"
    mean, low, high = row[column], row[f"{prefix}low"], row[f"{prefix}high"]
    if pd.isna(mean):
        return "\N{EN DASH}"
    interval = "" if pd.isna(low) else f" [{low:z.{digits}f}, {high:z.{digits}f}]"
    return f"{mean:z.{digits}f}{interval}"


def block_name(row: Any) -> str:
    """Name a row's mode, and under the paper's protocol its segmentation."""
    return row["mode"] + (f" {row['segmentation'].upper()}" if row["protocol"] == PAPER else "")


def like(rows: pd.DataFrame, row: Any, columns: Sequence[str] = (*BLOCK, "method")) -> pd.DataFrame:
    """The rows that share a row's condition."""
    return rows[(rows[list(columns)] == [row[name] for name in columns]).all(axis="columns")]


def example_records(results: pd.DataFrame) -> list[tuple[str, Mapping[str, Any]]]:
    """The median and the worst record of the first condition, among those with an ECG to draw."""
    rows = like(results, results.iloc[0]) if len(results) else results
    drawn = rows[~rows["refused"].astype(bool)].sort_values("rho", kind="stable")
    ranks = {0: "The worst record", len(drawn) // 2: "The median record"} if len(drawn) else {}
    return [(title, drawn.iloc[rank].to_dict()) for rank, title in reversed(ranks.items())]


def _shifted(row: Any) -> str:
    return f" (shifted {row['rho_shifted']:z.3f})" if pd.notna(row.get("rho_shifted")) else ""


def _scores_in_words(summary: pd.DataFrame) -> list[str]:
    """One sentence for each protocol and mode: its first method beside those that differ."""
    lines = []
    for _, row in summary.drop_duplicates(["protocol", "mode"]).iterrows():
        others = ", ".join(
            f"{other['method']} {other['rho']:z.3f}{_shifted(other)}"
            for _, other in like(summary, row, BLOCK).iloc[1:].iterrows()
            if other["method"] not in (*LINEAR_METHODS, "shuffled")
        )
        timing = PROTOCOLS[row["protocol"]]
        cut = "" if row["protocol"] == PPG_ONLY else f" ({row['segmentation'].upper()})"
        refused = f", {row['refused']} refused and counted as 0" if row["refused"] else ""
        lines.append(
            f"{timing[0].upper()}{timing[1:]}{cut}, {MODES[row['mode']]}: "
            f"rho {with_interval(row, 'rho')}{_shifted(row)}, "
            f"{others} ({counted(row['records'], 'record')}{refused})."
        )
    return lines


def _video_in_words(summary: pd.DataFrame) -> list[str]:
    """The first combination, and the one with the least rate error if that is another."""
    places = {summary["rate_error_bpm"].idxmin(): "Least rate error", 0: "First combination"}
    lines = []
    for place, title in sorted(places.items()):
        row = summary.loc[place]
        lines.append(
            f"{title} ({', '.join(row[STAGES_OF_VIDEO])}): rate error "
            f"{with_interval(row, 'rate_error_bpm', 1)} bpm, "
            f"waveform correlation {row['waveform_correlation']:.2f}."
        )
    return lines


def census(tables: Tables) -> str:
    included = tables["included"]
    return (
        f"{counted(len(included), 'record')} of {counted(included['subject'].nunique(), 'subject')}"
        f" scored, {len(tables['exclusions']):,} excluded."
    )


def _alarms_in_words(summary: pd.DataFrame) -> list[str]:
    row = summary.iloc[0]
    return [
        f"Share of {counted(row['true_alarms'], 'true alarm')} raised by the pulse alone: "
        f"{with_interval(row, 'true_raised', 2)}.",
        f"Share of {counted(row['false_alarms'], 'false alarm')} not raised: "
        f"{with_interval(row, 'false_not_raised', 2)}.",
    ]


def _rhythms_in_words(summary: pd.DataFrame) -> list[str]:
    row = summary.iloc[0]
    return [
        f"In unseen patients: accuracy {with_interval(row, 'accuracy')}, mean sensitivity "
        f"{with_interval(row, 'sensitivity')} ({counted(row['clips'], 'clip')}, "
        f"{row['refused']:,} refused and counted as wrong)."
    ]


def in_words(study: Study, summary: pd.DataFrame) -> list[str]:
    """A study's main scores, as sentences."""
    return {
        "ecg": _scores_in_words,
        "video": _video_in_words,
        "alarms": _alarms_in_words,
        "rhythms": _rhythms_in_words,
    }[study.kind](summary)


def headline(study: Study, tables: Tables) -> list[str]:
    """The lines that the command prints."""
    if "summary" not in tables:
        return [census(tables)]
    notice = INFERRED_NOTICE if study.kind == "ecg" else RESEARCH
    return [census(tables), *in_words(study, tables["summary"]), notice]
