"""What the short delay of `monitor` costs, beside the same signal analysed as a whole."""

from dataclasses import replace

import numpy as np
import pandas as pd

import ppg2ecg
from benchmarks import data
from benchmarks.tables import NOTHING, Row, Tables, beside, count, number, percent
from ppg2ecg.common.matching import match_events
from ppg2ecg.evaluation.scoring import score

PUSH_S, SAME_S = 0.5, 0.001


def followed(ppg: ppg2ecg.Signal, model: ppg2ecg.Model | None = None) -> dict[str, object]:
    live, size = ppg2ecg.monitor(ppg.fs, model), int(PUSH_S * ppg.fs)
    ends = np.r_[size : len(ppg) : size]
    *pieces, rest = np.split(ppg.values, ends)
    updates = [*map(live.push, pieces), live.finish(rest)]
    taken_s = np.r_[ends, len(ppg)] / ppg.fs
    both = (
        ppg2ecg.Beats.joined([x.beats for x in updates]),
        ppg2ecg.detect_pulses(ppg.values, ppg.fs),
    )
    ours, offline = (x.time_s[x.quality >= data.GOOD] for x in both)
    told = pd.concat(x.events.to_dataframe() for x in updates if len(x.events) or x is updates[-1])
    confidence = told.query("kind != 'noise'").groupby(["kind", "start_s"]).confidence
    return {
        "held": (confidence.last() >= data.GOOD)[confidence.max() >= data.GOOD].to_numpy(),
        "late_s": np.concatenate(
            [t - x.beats.time_s for t, x in zip(taken_s, updates, strict=True)]
        ),
        "good": len(ours),
        "same": len(match_events(ours, offline, SAME_S)[0]),
        "ecg": None if model is None else ppg2ecg.Reconstruction.joined([x.ecg for x in updates]),
    }


def bedside(record: data.Record) -> dict[str, object]:
    """The last fifth, by a model of the rest."""
    whole = ppg2ecg.evaluate(record.read())
    ppg = whole.recording.require("ppg")
    found = followed(ppg, whole.model)
    ecg = found.pop("ecg")
    ecg = replace(ecg, start_s=ppg.start_s, r_peaks=ecg.r_peaks + ppg.start_s)
    rho, whole_rho = (score(whole.truth, x)["rho"] for x in (ecg, whole.reconstruction))
    return {"group": record.set, "rho": rho, "whole_rho": whole_rho, **found}


def wrist(record: data.Record) -> dict[str, object]:
    return {"group": record.set, **followed(record.read().require("ppg"))}


def row(name: str, x: pd.DataFrame) -> Row:
    lost = (x.whole_rho - x.rho).fillna(0)
    worst, drawn = x.loc[lost.idxmax()], x.rho.notna().any()
    return {
        "Data (records)": f"{name} ({len(x)})",
        "95 % of beats come within, s": number(np.quantile(np.concatenate([*x.late_s]), 0.95)),
        "Good beats as offline": percent(x.same.sum() / x.good.sum(), 1),
        "Sure events that stay so": count(np.concatenate([*x.held])),
        "rho (offline)": beside(x.rho.mean(), x.whole_rho.mean()) if drawn else NOTHING,
        "Where it loses most": beside(worst.rho, worst.whole_rho) if drawn else NOTHING,
    }


def run() -> Tables:
    fingers = [*data.records("BIDMC")[::2], *data.records("CapnoBase")[::4]]
    wrists = [*data.records("Watch"), *data.records("Treadmill")[::8]]
    table = pd.DataFrame([*map(bedside, data.unseen(fingers)), *map(wrist, data.unseen(wrists))])
    yield "live", [row(name, x) for name, x in table.groupby("group", sort=False)]
