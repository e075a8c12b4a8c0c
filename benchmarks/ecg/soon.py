"""Each bedside record's last fifth: by a model of the rest, of others, and the generic one."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pandas as pd

import ppg2ecg
from benchmarks import data
from benchmarks.ecg import scores
from benchmarks.ecg.scores import attempt, scores_of, tested
from benchmarks.tables import Row, Tables, beside, number, percent
from ppg2ecg import Evaluation, Recording
from ppg2ecg.evaluation.clinical import Paired, agreement, compare_measures
from ppg2ecg.evaluation.scoring import errors_by_beat
from ppg2ecg.signal.clocks import dropped_samples, repeated_samples

MEASURES = {
    "rr": "RR interval, ms",
    "pr": "PR interval, ms",
    "qrs": "QRS duration, ms",
    "qt": "QT interval, ms",
    "st": "ST level, % of QRS",
}
OTHER_MAPS = ("ols", "lasso", "xdjdl")
Pairs = dict[str, Paired]


@contextmanager
def without_corrections() -> Iterator[None]:
    """Make both of a monitor's delays unknown, in fitting and in use."""

    def unknown(ppg: object, fs: float, times_s: np.ndarray, *_: object, **__: object) -> object:
        return np.full(len(times_s), np.nan)

    with (
        patch.object(dropped_samples, "clock_slip", unknown),
        patch.object(repeated_samples, "stutter_delay", unknown),
    ):
        yield


def measured(recording: Recording, result: Evaluation | None) -> dict[str, float]:
    calibration, test = recording.split()
    row = scores_of(result) | scores.alternatives(
        test, result, scores.corrected_qt_ms(calibration.ecg)
    )
    with without_corrections():
        plain = scores_of(attempt(ppg2ecg.evaluate, recording))
    row |= {"plain": plain["rho"], "template_plain": plain["template_rho"], "timed": 0.0}
    for method in OTHER_MAPS:
        other = attempt(ppg2ecg.evaluate, recording, method=method)
        row[method] = 0.0 if other is None else other.scores[method]["rho"]
    if result is None:
        return row
    timed = ppg2ecg.evaluate(result.recording, result.model, protocol="paper")
    errors = errors_by_beat(result.truth, result.reconstruction)
    least, _, most = np.array_split(np.argsort(errors["quality"]), 3)
    return row | {
        "timed": timed.scores["ridge"]["rho"],
        "least_sure_ms": errors["r_error_ms"][least].mean(),
        "most_sure_ms": errors["r_error_ms"][most].mean(),
        "half_width_ms": 1e3 * np.median(result.reconstruction.r_error_s),
    }


def accuracy(x: pd.DataFrame) -> dict[str, str]:
    m, early = x.mean(), x[x.premature_beats >= 3]
    return {
        "Drawn": percent(m.coverage),
        "**rho** (template)": beside(m.rho, m.template_rho, 3),
        "**Shifted rho** (template)": beside(m.rho_shifted, m.template_rho_shifted, 3),
        "rho with the pulses' shapes shuffled": number(m.shuffled_rho, 3),
        "rho with no monitor correction (template)": beside(m.plain, m.template_plain, 3),
        "rho given the true R times": number(m.timed, 3),
        **{f"rho by `{method}` in place of `ridge`": number(m[method], 3) for method in OTHER_MAPS},
        "R-peak F1 within 50 ms (template)": beside(m.r_f1, m.template_r_f1, 3),
        "Median R time error, ms (template)": beside(m.r_error_ms, m.template_r_error_ms, 1),
        "Records with three premature beats or more": str(len(early)),
        "rho on those beats (template)": beside(
            early.rho_premature.mean(), early.template_rho_premature.mean()
        ),
    }


def uncertainty(x: pd.DataFrame) -> dict[str, str]:
    m, band = x.mean(), x.band_coverage_shifted
    return {
        "Samples in the band (worst record)": f"{percent(band.mean())} ({percent(band.min())})",
        "R peaks in their interval": percent(m.r_interval_coverage),
        "That interval's half-width, ms": number(m.half_width_ms),
        "R time error in the surest third of beats, ms": number(m.most_sure_ms),
        "R time error in the least sure third, ms": number(m.least_sure_ms),
    }


def by_set(columns: dict[str, dict[str, str]]) -> list[Row]:
    return pd.DataFrame(columns).reset_index(names="Mean over records").to_dict("records")


def paired(result: Evaluation, names: list[str]) -> dict[str, Pairs]:
    """The beats of each named ECG beside the true ones. The sets' units differ, so ST is in %."""
    true = result.reference
    inferred = {name: result.signals[name] for name in names}
    compared = compare_measures(true, inferred, artifacts=result.truth.left_out)
    heights = [np.ptp(true.crop(r - 0.06, r + 0.06).values) for r in result.truth.r_peaks]
    scale = 100 / np.nanmedian(heights)
    for pairs in compared.values():
        pairs["st"] = Paired(scale * pairs["st"].true, scale * pairs["st"].inferred)
    return compared


def by_strangers(name: str) -> Iterator[Pairs]:
    """Each record's beats by a model of the set's other subjects."""
    read = {record: record.read() for record in data.records(name)}
    folds = dict(zip(read, data.folds_by_subject(list(read.values())), strict=True))
    for fold in sorted(set(folds.values())):
        others = data.unseen(x for x in read if folds[x] != fold)
        model = ppg2ecg.fit((read[x].split()[0] for x in others), skip_unusable=True)
        for record in data.unseen(x for x in read if folds[x] == fold):
            if (result := tested(read[record].split()[1], model)) is not None:
                yield paired(result, ["ridge"])["ridge"]


def interval_row(measure: str, found: dict[str, list[Pairs]], total: int) -> Row:
    own, template, foreign = (
        agreement([pairs[measure] for pairs in found[ecg]])
        for ecg in ("ridge", "template", "strangers")
    )
    return {
        "Measure": MEASURES[measure],
        "Records with it": f"{sum(len(x[measure]) >= 10 for x in found['ridge'])} of {total}",
        "Median error (template)": beside(own.median_error, template.median_error, 1),
        "r from beat to beat (template)": beside(own.within_r, template.within_r),
        "r between records (template)": beside(own.between_r, template.between_r),
        "r between records, uncalibrated": number(foreign.between_r, 2),
    }


def run() -> Tables:
    generic, own, uncalibrated, pairs = ppg2ecg.load_model("generic"), [], [], defaultdict(list)
    for record in data.each(*data.BEDSIDE):
        recording, group = record.read(), {"group": record.set}
        result = attempt(ppg2ecg.evaluate, recording)
        own.append(group | measured(recording, result))
        uncalibrated.append(group | scores_of(tested(recording.split()[1], generic)))
        if result is not None:
            for ecg, found in paired(result, ["ridge", "template"]).items():
                pairs[ecg].append(found)
    table = pd.DataFrame(own)
    sets = {
        f"{k} ({len(x)})": x.drop(columns="group") for k, x in table.groupby("group", sort=False)
    }
    yield "soon", by_set({name: accuracy(x) for name, x in sets.items()})
    yield "uncertainty", by_set({name: uncertainty(x) for name, x in sets.items()})
    yield "generic", scores.rho_rows("Generic model", pd.DataFrame(uncalibrated))
    yield "alternatives-soon", list(scores.alternative_rows(table))
    pairs["strangers"] = [found for name in data.BEDSIDE for found in by_strangers(name)]
    yield "intervals", [interval_row(measure, pairs, len(table)) for measure in MEASURES]
