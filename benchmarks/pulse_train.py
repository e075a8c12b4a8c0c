"""The beats and the rate at the wrist, against a chest ECG: python benchmarks/pulse_train.py"""

import sys

import numpy as np
import pandas as pd
from folds import hold_out
from open_sets import print_table
from wrists import Wrist, matched, true_rate_bpm, wrists

import ppg2ecg
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.errors import collecting

SHARES = ["F1 by upstroke", "F1 by peak", "Good beats that are right", "Good beats, of the true"]
RATES = ["Windows answered", "Mean error (bpm)", "Windows good", "Good ones over 10 bpm off"]


def scores(wrist: Wrist) -> dict[str, float]:
    """Only the span that both devices recorded is scored."""
    hold_out(wrist.path)
    with collecting():
        source = ppg2ecg.open_record(wrist.path)
        beats, track = ppg2ecg.detect_pulses(source), ppg2ecg.track_rate(source)
    r_s = wrist.r_s[(wrist.r_s > 0) & (wrist.r_s < source.end_s)]
    beats = beats[(beats.time_s > r_s[0]) & (beats.time_s < r_s[-1] + 0.6)]
    right, at_peak = (matched(r_s, x)[0] for x in (beats.upstroke_s, beats.time_s))
    good, total = beats.quality >= GOOD_QUALITY, (len(beats) + len(r_s)) / 2
    shares = right.sum() / total, at_peak.sum() / total, right[good].mean(), good.sum() / len(r_s)
    true = true_rate_bpm(r_s, track.time_s, track.window_s)
    error, sure = np.abs(track.rate_bpm - true)[true > 0], (track.quality >= GOOD_QUALITY)[true > 0]
    rates = np.isfinite(error).mean(), np.nanmean(error), sure.mean(), np.mean(error[sure] > 10)
    return dict(zip(SHARES + RATES, shares + rates, strict=True))


def main(tuning_only: bool) -> None:
    chosen = [x for x in wrists() if x.tuned_on or not tuning_only]
    table = pd.DataFrame([scores(x) for x in chosen], [x.path.name for x in chosen])
    print(table.round(3).to_string(header=False), end="\n\n")
    groups = table.groupby([[x.kind for x in chosen], [x.tuned_on for x in chosen]])
    names = [f"{k}, {'tuned on' if tuned else 'held out'} ({len(x)})" for (k, tuned), x in groups]
    rows = groups.mean().T.iterrows()
    print_table(["", *names], ([name, *(f"{x:.3f}" for x in row)] for name, row in rows))


if __name__ == "__main__":
    main("--tuning" in sys.argv)
