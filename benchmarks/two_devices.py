"""The figures of docs/two-devices.md: python benchmarks/two_devices.py [PART ...]

The parts are devices, bidmc, refusals, steady and one_clock. By default all are run.
"""

import os
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from open_sets import SETS, print_table, recordings
from scipy.interpolate import CubicSpline

import ppg2ecg
from ppg2ecg import InputError, Recording, Signal
from ppg2ecg.cycles.pairing import pair_beats
from ppg2ecg.errors import collecting
from ppg2ecg.recording import OwnClock
from ppg2ecg.signal.clocks.alignment import align, find_clocks, split_aligned
from ppg2ecg.signal.clocks.offset import TooSteadyError

CALIBRATION_S = 200.0
SAME_BEAT_S = 0.15


def sessions() -> dict[str, Recording]:
    folders = sorted(Path(os.environ.get("PPG2ECG_DATA", ".")).glob("two-devices/*"))
    if not folders:
        sys.exit("Found no two-devices/*. Set PPG2ECG_DATA to the folder that holds the data.")
    return {f.name: ppg2ecg.read(f / "ppg.csv.gz", ecg_from=f / "ecg.csv.gz") for f in folders}


def scores(recording: Recording, at_s: float) -> tuple[float, float]:
    """Shifted and unshifted rho after `at_s`, from a fit before it. A refusal scores zero."""
    try:
        calibration, test = split_aligned(recording, at_s=at_s)
        found = ppg2ecg.evaluate(test, ppg2ecg.fit(calibration)).scores["ridge"]
    except InputError:
        return 0.0, 0.0
    return found["rho_shifted"], found["rho"]


def row(name: str, table: list[tuple[float, float]]) -> list[object]:
    shifted, plain = np.transpose(table)
    figures = (shifted.mean(), np.median(shifted), shifted.min(), plain.mean())
    return [name, len(table), int(np.sum(shifted == 0)), *(f"{x:.3f}" for x in figures)]


SCORES = ["Records", "Refused", "Shifted rho", "Median", "Lowest", "Unshifted rho"]


def devices() -> None:
    pairs = sessions()
    found = {name: scores(pair, CALIBRATION_S) for name, pair in pairs.items()}
    rows = [
        row(kind or "all", [x for name, x in found.items() if kind in name])
        for kind in ("", "seated", "walking")
    ]
    unhinted = [scores(replace(p, ecg_clock=OwnClock()), CALIBRATION_S) for p in pairs.values()]
    print_table(["Sessions", *SCORES], [*rows, row("all, start times unknown", unhinted)])


def on_own_clock(signal: Signal, start_s: float, end_s: float, ppm: float, fs: float) -> Signal:
    """What a device with a clock that is `ppm` fast records of a span."""
    times = np.arange(start_s, min(end_s, signal.times[-1]), 1 / fs / (1 + ppm * 1e-6))
    known = np.isfinite(signal.values)
    values = CubicSpline(signal.times[known], signal.values[known])(times)
    values[np.interp(times, signal.times, ~known) > 0] = np.nan
    return Signal(values, fs, signal.name, signal.units)


def bidmc() -> None:
    def rows() -> Iterator[list[object]]:
        records = recordings("BIDMC")
        yield row("one clock", [scores(record, CALIBRATION_S) for record in records])
        for name, stamped in (("two clocks, stamped", True), ("two clocks, no stamps", False)):
            rng, table = np.random.default_rng(0), []
            for record in records:
                offset_s, ppm = rng.uniform(0, 30), rng.uniform(-2000, 2000)
                ecg = on_own_clock(record.ecg, offset_s, np.inf, ppm, record.ecg.fs)
                own = OwnClock(offset_s if stamped else None)
                table.append(scores(Recording(record.ppg, ecg, ecg_clock=own), CALIBRATION_S))
            yield row(name, table)

    print_table(["BIDMC", *SCORES], rows())


def outcome(ppg: Signal, ecg: Signal, middle: tuple[float, float] | None) -> str:
    """`middle` is an ECG time and when its pulse truly comes, or None for two people."""
    try:
        clocks = find_clocks(Recording(ppg).with_ecg(ecg))
    except InputError as error:
        return "steady" if isinstance(error, TooSteadyError) else "refused"
    if middle and abs(clocks.to_ppg_time(middle[0]) + clocks.delay_s - middle[1]) < SAME_BEAT_S:
        return "right"
    return "warned" if clocks.offset_sd_s > 2 * SAME_BEAT_S else "wrong"


TRIALS = {  # the PPG's span and rate, the ECG's span, and the range of the drift in ppm
    "5 min of each": ((0, 300), None, (45, 345), (-2000, 2000)),
    "30 s of ECG within 5 min of PPG": ((0, 300), None, (170, 200), (-100, 100)),
    "70 s, PPG at 30 Hz": ((100, 170), 30.0, (95, 175), (200, 1400)),
}


def true_delay_s(record: Recording) -> float:
    ppg, ecg = record.ppg, record.ecg
    return pair_beats(ppg2ecg.detect_r_peaks(ecg), ppg2ecg.detect_pulses(ppg)).delay_s


def refusals() -> None:
    records = [record for name in ("CapnoBase", "BIDMC") for record in recordings(name)]
    sets = {"Bedside": records, "Strap and oximeter": list(sessions().values())}
    rows, rng = [], np.random.default_rng(0)
    for set_name, group in sets.items():
        group = [align(record) for record in group]
        # The hardest stranger is the one with the nearest heart rate.
        cycles = np.array([np.median(np.diff(x.clocks.beats_s[:, 1])) for x in group])
        delays_s = [true_delay_s(record) for record in group]
        for name, (span, fs, ecg_span, drift) in TRIALS.items():
            own, mixed = Counter[str](), Counter[str]()
            for k, record in enumerate(group):
                ppg, ppm = (
                    on_own_clock(record.ppg, *span, 0, fs or record.ppg.fs),
                    rng.uniform(*drift),
                )
                nearest = group[
                    np.argsort(np.abs(cycles - cycles[k]) + 9 * (np.arange(len(group)) == k))[0]
                ]
                half_s = min(span[1], ecg_span[1]) / 2 + max(span[0], ecg_span[0]) / 2
                middle = (
                    (half_s - ecg_span[0]) * (1 + ppm * 1e-6),
                    half_s - span[0] + delays_s[k],
                )
                for count, source, truth in ((own, record, middle), (mixed, nearest, None)):
                    ecg = on_own_clock(source.ecg, *ecg_span, ppm, source.ecg.fs)
                    count[outcome(ppg, ecg, truth)] += 1
            kinds = ("right", "warned", "wrong", "steady", "refused")
            rows.append(
                [
                    set_name,
                    name,
                    len(group),
                    *(own[k] for k in kinds),
                    *(mixed[k] for k in kinds[1:3]),
                ]
            )
    header = [
        "Right",
        "Wrong, with a warning",
        "Wrong",
        "Refused as too steady",
        "Refused otherwise",
    ]
    accepted = ["Mixed-up: accepted with a warning", "Without"]
    print_table(["Data", "Signals", "Pairs", *header, *accepted], rows)


def steady() -> None:
    """A model from 70 s of CapnoBase's ten steadiest cases at 30 Hz, scored on the next 120 s."""

    def rho(record: Recording, ecg: Signal, stamped_s: float | None) -> float:
        ppg = on_own_clock(record.ppg, 0, 190, 0, 30.0)
        try:
            model = ppg2ecg.fit(Recording(ppg, ecg, ecg_clock=OwnClock(stamped_s)).crop(0, 70))
        except InputError:
            return 0.0
        test = Recording(ppg, record.ecg).crop(70, 189)
        return ppg2ecg.evaluate(test, model).scores["ridge"]["rho_shifted"]

    def change_s(record: Recording) -> float:
        r_s = ppg2ecg.detect_r_peaks(record.ecg.crop(0, 70)).time_s
        return float(np.abs(np.diff(r_s, 2)).mean())

    rows = []
    for record in sorted(recordings("CapnoBase"), key=change_s)[:10]:
        ecg = on_own_clock(record.ecg, 4.3, 74.3, 300, record.ecg.fs)
        rows.append([rho(record, ecg, stamped_s) for stamped_s in (None, 4.3)])
    shown = [
        [name, int(np.sum(x == 0)), f"{x.mean():.3f}", f"{x.min():.3f}"]
        for name, x in zip(("no stamps", "stamped"), np.transpose(rows), strict=True)
    ]
    print_table(["Ten steadiest", "Refused", "Shifted rho", "Lowest"], shown)


def one_clock() -> None:
    def rows() -> Iterator[list[object]]:
        for name in SETS:
            found = [align(record).clocks for record in recordings(name)]
            yield [name, len(found), sum(bool(clocks and clocks.changes) for clocks in found)]

    print_table(["One clock", "Records", "Taken for two clocks"], rows())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (devices, bidmc, refusals, steady, one_clock)}
    with collecting():
        for chosen in sys.argv[1:] or parts:
            parts[chosen]()
