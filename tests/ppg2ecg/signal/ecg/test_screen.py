from dataclasses import replace

import numpy as np
import pytest

from ppg2ecg.common.arrays import within
from ppg2ecg.io import read
from ppg2ecg.signal.ecg.screen import screen_ecg
from ppg2ecg.signal.filters import reference_ecg
from ppg2ecg.simulation import simulate

FS = 250.0
TIMES = np.arange(60 * FS) / FS
CLEAN = simulate(60, ectopic=0.1, noise=0.01).ecg


def during(start_s, end_s):
    return (start_s <= TIMES) & (end_s > TIMES)


@pytest.mark.parametrize("gain", [1, -300])
@pytest.mark.parametrize(
    ("where", "value", "reason"),
    [
        (during(20, 20.004), 8005, "spike"),
        (during(20, 20.004), 1e9, "spike"),
        (during(20, 20.25), np.linspace(8000, 7990, 63), "spike"),
        (during(20, 20.2), 8000 + 40 * np.hanning(50), "spike"),
        (during(20, 21.6), 8000 + 6 * np.hanning(400), "spike"),
        (during(20, 20.5), 8002, "saturated"),
        (during(20, 20.5), 8000, "flat"),
        (during(25, 60), 0, "flat"),
    ],
)
def test_a_spoilt_span_is_left_out_and_does_not_ring(where, value, reason, gain):
    ecg = CLEAN.values + 8000
    ecg[where] = value
    screened = screen_ecg(gain * ecg, FS)
    assert screened.reasons == (reason,)
    assert reason in screened.summary
    assert np.isnan(screened.ecg.values[where]).mean() > 0.9
    assert screened.spoilt_s < where.sum() / FS + 0.62
    error = reference_ecg(screened.ecg.values / gain, FS) - reference_ecg(CLEAN.values, FS)
    assert np.nanmax(np.abs(error)) < 0.2


def tachycardia(ecg):
    return np.where(during(40, 50), 5 * np.sin(2 * np.pi * 3 * TIMES), ecg)


def asystole(ecg):
    return np.where(during(20, 45), np.random.default_rng(0).normal(0, 0.005, len(ecg)), ecg)


def giant_ectopic(ecg):
    return ecg - 6 * np.exp(-0.5 * ((TIMES - 30.3) / 0.03) ** 2)


def pacing(ecg):
    return ecg + 5 * (during(30, 36) & (np.arange(len(ecg)) % 200 == 0))


def eight_bits(ecg):
    return np.round(20 * ecg)


def more_gain(ecg):
    return ecg * np.where(TIMES > 40, 4, 1)


@pytest.mark.parametrize(
    "change", [tachycardia, asystole, giant_ectopic, pacing, eight_bits, more_gain]
)
def test_what_a_heart_or_a_monitor_does_stays(change):
    assert screen_ecg(change(CLEAN.values), FS).summary == "nothing"


def test_spans_keep_the_start_of_a_signal():
    ecg = replace(CLEAN, values=np.where(during(30, 33), 0, CLEAN.values)).crop(20)
    screened = screen_ecg(ecg)
    np.testing.assert_allclose(screened.spans, [[29.82, 33.18]], atol=0.13)
    assert list(screened.to_dataframe().reason) == ["flat"]
    assert len(screened.plot().axes[0].patches) == 1


@pytest.mark.parametrize("ecg", [[], [1.0], np.full(5000, np.nan)])
def test_nothing_has_no_spans(ecg):
    assert screen_ecg(ecg, FS).spans.shape == (0, 2)


def test_true_alarms_keep_their_arrhythmia(data):
    paths = [p for p in sorted(data.glob("alarms/[afv]*.hea")) if "True" in p.read_text()]
    assert len(paths) > 30
    for path in paths[::2]:
        assert not within(np.arange(286, 300, 0.1), screen_ecg(read(path)).spans).any()
