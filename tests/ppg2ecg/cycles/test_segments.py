from dataclasses import replace

import numpy as np
import pytest

from ppg2ecg.cycles.scaling import cut, from_coefficients, join, normalise, to_coefficients
from ppg2ecg.cycles.segments import align, paired_cycles, pulse_cycles
from ppg2ecg.errors import InputError
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.simulation import simulate

SUBJECT = simulate(90, ectopic=0)


def with_ppg(values, fs=250):
    return replace(SUBJECT, ppg=Signal(values, fs))


@pytest.mark.parametrize("transit_s", [0.15, 0.65])
def test_alignment_finds_the_transit_time_even_past_a_cycle(transit_s):
    subject = simulate(90, rate_bpm=110, transit_s=transit_s)
    assert align(subject).shift_s == pytest.approx(transit_s, abs=0.025)


@pytest.mark.parametrize(("segmentation", "place"), [("r2r", 0), ("sr", 1 / 3), ("o2o", 0)])
def test_the_r_peak_and_the_pulse_onset_meet_where_the_scheme_puts_them(segmentation, place):
    cycles = paired_cycles(SUBJECT, segmentation=segmentation)
    assert len(cycles) > 100
    for shapes, find in ((cycles.ecg, np.argmax), (cycles.ppg, np.argmin)):
        np.testing.assert_allclose(shapes.mean(axis=1), 0, atol=1e-12)
        np.testing.assert_allclose(shapes.std(axis=1), 1)
        assert abs((find(shapes.mean(axis=0)) / 299 - place + 0.5) % 1 - 0.5) < 0.04


def test_cycles_do_not_depend_on_the_ppgs_gain_offset_or_sign():
    turned = paired_cycles(with_ppg(4e4 - 900 * SUBJECT.ppg.values))
    np.testing.assert_allclose(turned.ppg, paired_cycles(SUBJECT).ppg, atol=1e-4)


def test_channels_may_differ_in_rate_and_times_count_from_the_input():
    cycles = paired_cycles(with_ppg(SUBJECT.ppg.values[::5], 50).crop(30, 80))
    assert len(cycles) > 50
    assert np.abs(cycles.start_s[:, None] - SUBJECT.labels["ecg"]).min(axis=1).max() < 0.003


@pytest.mark.parametrize("fault", ["gap", "flat", "label"])
def test_cycles_keep_out_of_gaps_flat_stretches_and_artifacts(fault):
    values = SUBJECT.ppg.values.copy()
    if fault != "label":
        values[10_000:12_500] = np.nan if fault == "gap" else 0
    artifacts = {"ppg": np.array([[40.0, 50.0]])} if fault == "label" else {}
    cycles = paired_cycles(replace(with_ppg(values), artifacts=artifacts))
    shift_s = cycles.source.shift_s
    assert not np.any((cycles.end_s + shift_s > 40.01) & (cycles.start_s + shift_s < 49.99))
    assert len(cycles) > 85
    assert [piece.end_s[-1] < 40 for piece in cycles.pieces(30)] == [True, False]


def test_a_ppg_alone_gives_the_same_cycles_as_o2o_with_an_ecg():
    alone, paired = (
        pulse_cycles(SUBJECT.ppg.values, 250),
        paired_cycles(SUBJECT, segmentation="o2o"),
    )
    assert alone.ecg is None
    same = np.searchsorted(alone.start_s, paired.start_s + paired.source.shift_s - 1e-6)
    np.testing.assert_allclose(alone.ppg[same], paired.ppg, atol=1e-6)


def test_a_flat_ppg_has_no_cycles():
    assert pulse_cycles(np.ones(3000), 100).ppg.shape == (0, 300)


def test_cutting_the_dct_and_joining_give_the_signal_back():
    signal = Signal(np.sin(np.arange(1000) / 9), 100, start_s=5)
    start_s, end_s = np.array([5.503, 6.203, 9.003]), np.array([6.203, 7.403, 9.903])
    shapes, mean, deviation = normalise(cut(signal, start_s, end_s))
    shapes = from_coefficients(to_coefficients(shapes, 100)) * deviation[:, None] + mean[:, None]
    joined = join(shapes, start_s, end_s, signal.times)
    drawn = ~np.isnan(joined)
    assert drawn.sum() == 70 + 120 + 90
    np.testing.assert_allclose(joined[drawn], signal.values[drawn], atol=0.02)


def test_refusals():
    with pytest.raises(InputError, match="r2r, sr, o2o"):
        paired_cycles(SUBJECT, segmentation="p2p")
    with pytest.raises(InputError, match="no ECG"):
        paired_cycles(Recording(ppg=SUBJECT.ppg))
    with pytest.raises(InputError, match="do not belong together"):
        paired_cycles(with_ppg(simulate(90, rate_bpm=85, seed=4).ppg.values))
