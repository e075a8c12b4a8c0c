"""Every command gets the same hard signals, and none may believe what another has rejected."""

import numpy as np
import pandas as pd
import pytest

import ppg2ecg
from ppg2ecg.common.arrays import within
from ppg2ecg.signal.filters import bandpass

FS, HARD = 125, slice(125 * 60, 125 * 100)
INSIDE = np.array([[64.0, 96.0]])


def noise(low_hz, high_hz, n):
    x = bandpass(np.random.default_rng(0).normal(size=n), FS, low_hz, high_hz, 4)
    return x / x.std()


def hard(kind):
    """160 s of pulses, of which 60-100 s show none."""
    episodes = [(60, 100, "pause")] * (kind == "asystole")
    x = ppg2ecg.simulate(160, fs=FS, ectopic=0.03, episodes=episodes).ppg.values.copy()
    if kind == "stuck":
        x[HARD] = x.max() + np.ptp(x) + 1e-4 * noise(1, 30, 5000)
    elif kind == "gap":
        x[HARD] = np.nan
    elif kind != "asystole":
        x[HARD] = x.mean() + x.std() * noise(*kind, 5000)
    return x


@pytest.fixture
def run(cli, personal_model, tmp_path):
    personal_model.save(model := tmp_path / "a.model")

    def run(x):
        """Each command's table, or None where it declines."""
        record, tables = tmp_path / "ppg.csv", {}
        pd.DataFrame({"time_s": np.arange(len(x)) / FS, "ppg": x}).to_csv(record, index=False)
        commands = {
            "beats": ("beats", record, "--out"),
            "rate": ("rate", record, "--out"),
            "events": ("events", record, "--out"),
            "prv": ("prv", record, "--linear-only", "--window", 32, "--out"),
            "ecg": ("reconstruct", record, "--model", model, "--out"),
            "pieces": ("classify", "predict", record, "--model", "generic", "--pieces"),
        }
        for name, command in commands.items():
            status = cli(*command, out := tmp_path / f"{name}.csv").status
            tables[name] = None if status else pd.read_csv(out, comment="#")
        return tables

    return run


@pytest.mark.parametrize("kind", [(0.8, 2), (0.5, 5), "stuck", "gap", "asystole"], ids=str)
def test_every_command_agrees_on_where_the_pulse_is(run, kind):
    tables = run(hard(kind))
    beats, rate, events, ecg = (tables[name] for name in ("beats", "rate", "events", "ecg"))
    good = beats[beats.quality >= 0.5]
    spans = {k: x[["start_s", "end_s"]].to_numpy() for k, x in events.groupby("kind")}
    unread = spans["pause" if kind == "asystole" else "noise"]
    assert within(np.arange(64, 96.0), unread).mean() > 0.95
    assert ((beats.label == "unsure") == (beats.quality < 0.5)).all()
    assert not within(good.time_s, np.r_[INSIDE, spans.get("noise", INSIDE)]).any()
    assert not (rate.quality[within(rate.time_s, INSIDE)] >= 0.5).any()
    assert (rate.quality[rate.time_s < 50] >= 0.5).all()
    assert (ecg.quality[within(ecg.time_s, INSIDE)] == 0).all()
    assert (ecg.quality[ecg.time_s.between(5, 55)] > 0).mean() > 0.9
    assert tables["prv"].mean_rate_bpm.notna().tolist() == [True, True, False, True, True]
    pieces = tables["pieces"]
    assert not ((pieces.start_s > 58) & (pieces.end_s < 102)).any()
    sure = events[(events.confidence >= 0.5) & (events.kind != "noise")]
    assert set(sure.kind) == {"premature"} | ({"pause"} if kind == "asystole" else set())
    early = sure[sure.kind == "premature"][["start_s", "end_s"]].to_numpy()
    assert set(good.label[within(good.upstroke_s, early)]) == {"premature"}


@pytest.mark.parametrize("band_hz", [(0.8, 2), (0.7, 1.3), (1.5, 3), (0.1, 40)], ids=str)
def test_noise_of_any_colour_gives_no_answer(run, band_hz):
    tables = run(noise(*band_hz, 300 * FS))
    assert all(tables[name] is None for name in ("beats", "ecg", "pieces"))
    assert tables["events"].kind.tolist() == ["noise"]
    assert tables["rate"] is None or (tables["rate"].quality < 0.5).all()
    assert tables["prv"] is None or tables["prv"].mean_rate_bpm.isna().all()
