"""A PPG and an ECG on two clocks: the model's scores, and whether the right beats are paired."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

import ppg2ecg
from benchmarks import data
from benchmarks.ecg.scores import attempt, rho_cells, scores_of
from benchmarks.tables import Row, Tables, number
from ppg2ecg import Recording, Signal
from ppg2ecg.recording import OwnClock

CALIBRATION_S = 200.0
SAME_BEAT_S = 0.15
TRIALS = {  # the PPG's span and rate, the ECG's span, and the range of the drift in ppm
    "5 min of each": ((0, 300), None, (45, 345), (-2000, 2000)),
    "30 s of ECG in 5 min of PPG": ((0, 300), None, (170, 200), (-100, 100)),
    "70 s, PPG at 30 Hz": ((100, 170), 30.0, (95, 175), (200, 1400)),
}


def on_own_clock(signal: Signal, start_s: float, end_s: float, ppm: float, fs: float) -> Signal:
    """What a device with a clock that is `ppm` fast records of a span."""
    times = np.arange(start_s, min(end_s, signal.times[-1]), 1 / fs / (1 + ppm * 1e-6))
    known = np.isfinite(signal.values)
    values = CubicSpline(signal.times[known], signal.values[known])(times)
    values[np.interp(times, signal.times, ~known) > 0] = np.nan
    return Signal(values, fs, signal.name, signal.units)


def pairs() -> Iterator[tuple[str, Recording]]:
    for record in data.each("Strap"):
        pair = record.read()
        yield f"Strap, {pair.name[4:]}", pair
    rng = np.random.default_rng(0)
    for record in data.each("BIDMC"):
        both, offset_s, ppm = record.read(), rng.uniform(0, 30), rng.uniform(-2000, 2000)
        ecg = on_own_clock(both.ecg, offset_s, np.inf, ppm, both.ecg.fs)
        yield "BIDMC, one clock", both
        yield "BIDMC, two clocks", Recording(both.ppg, ecg, ecg_clock=OwnClock(offset_s))
        yield "BIDMC, two clocks, no time stamps", Recording(both.ppg).with_ecg(ecg)


def score_rows() -> list[Row]:
    table = pd.DataFrame(
        {"group": name, **scores_of(attempt(ppg2ecg.evaluate, pair, split_s=CALIBRATION_S))}
        for name, pair in pairs()
    )
    return [
        {
            "Pairs": f"{name} ({len(x)})",
            "Refused": (x.coverage == 0).sum(),
            **rho_cells(x),
            "Lowest shifted rho": number(x.rho_shifted.min(), 2),
        }
        for name, x in table.groupby("group", sort=False)
    ]


def outcome(ppg: Signal, ecg: Signal, middle: tuple[float, float] | None) -> str:
    """`middle` is an ECG time and when its pulse truly comes, or None for two people."""
    try:
        clocks = ppg2ecg.find_clocks(Recording(ppg).with_ecg(ecg))
    except ppg2ecg.InputError:
        return "refused"
    if middle and abs(clocks.to_ppg_time(middle[0]) + clocks.delay_s - middle[1]) < SAME_BEAT_S:
        return "right"
    return "warned" if clocks.offset_sd_s > 2 * SAME_BEAT_S else "wrong"


def pairing_rows(name: str, *sets: str) -> Iterator[Row]:
    """The truth is the pairing of the whole record, on one clock or with its time stamps."""
    whole = {record: ppg2ecg.align(record.read()) for record in data.each(*sets)}
    cycle_s = {
        k: np.median(np.diff(ppg2ecg.detect_r_peaks(x.ecg).time_s)) for k, x in whole.items()
    }
    rng = np.random.default_rng(0)
    for trial, (span, fs, ecg_span, drift) in TRIALS.items():
        own, mixed = Counter[str](), Counter[str]()
        for record in data.unseen(whole):
            both, ppm = whole[record], rng.uniform(*drift)
            ppg = on_own_clock(both.ppg, *span, 0, fs or both.ppg.fs)
            # The hardest stranger is the one with the nearest heart rate.
            gaps = {x: abs(cycle_s[x] - cycle_s[record]) for x in whole if x != record}
            stranger = whole[min(gaps, key=gaps.get)]
            half_s = min(span[1], ecg_span[1]) / 2 + max(span[0], ecg_span[0]) / 2
            pulse_s = half_s - span[0] + both.clocks.delay_s
            middle = (half_s - ecg_span[0]) * (1 + ppm * 1e-6), pulse_s
            for tally, source, truth in (own, both, middle), (mixed, stranger, None):
                ecg = on_own_clock(source.ecg, *ecg_span, ppm, source.ecg.fs)
                tally[outcome(ppg, ecg, truth)] += 1
        yield {
            "Data and signals": f"{name}: {trial}",
            "Right": own["right"],
            "Wrong, with a warning": own["warned"],
            "Wrong, with none": own["wrong"],
            "Refused": own["refused"],
            "Mixed-up pairs accepted": f"{len(whole) - mixed['refused']} of {len(whole)}",
        }


def run() -> Tables:
    yield "two-devices", score_rows()
    bedside = pairing_rows("CapnoBase and BIDMC", "CapnoBase", "BIDMC")
    yield "pairing", [*bedside, *pairing_rows("Strap", "Strap")]
