import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.signal import lfilter, spectrogram

from ppg2ecg import InputError
from ppg2ecg.signal.amtc import OnlineTracker, Presence, Walk, track

FS = 30


def simulated(means_bpm, snr_db, seed=0, silent=None):
    """Zhu 4.5.1: tones whose rates wander, in white noise, in 10 s windows every 0.2 s."""
    rng, n = np.random.default_rng(seed), 90 * FS
    x, rates = rng.normal(size=n) * np.sqrt(0.5 / 10 ** (snr_db / 10)), []
    for mean in means_bpm:
        wander = lfilter([1], np.poly([0.997, 0.997]), rng.normal(size=n))
        rates.append(mean + 3 * (wander - wander.mean()) / wander.std())
        tone = np.sin(2 * np.pi * np.cumsum(rates[-1]) / 60 / FS)
        tone[slice(*(FS * np.array(silent or (0, 0))))] = 0
        x += tone
    hz, t, z = spectrogram(x, FS, "boxcar", 300, 294, 3600, mode="magnitude")
    band = (hz >= 0.7) & (hz <= 4)
    return z[band], 60 * hz[band], t, np.array([r[(t * FS).astype(int)] for r in rates])


def energy(z, path, walk):
    steps, leap = walk.costs()
    moves = np.abs(np.diff(path))
    cost = sum(min(steps[m] if m < len(steps) else np.inf, leap) for m in moves)
    return z[path, range(len(path))].sum() - cost


@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(1, 5), st.integers(1, 4)),
    max_step=st.integers(0, 6),
    step_sd=st.sampled_from([0.7, 2.0, np.inf]),
    jump=st.sampled_from([0, 0.6]),
)
def test_the_trace_is_the_best_of_all_paths(seed, shape, max_step, step_sd, jump):
    z = np.random.default_rng(seed).exponential(size=shape)
    walk = Walk(max_step=max_step, step_sd=step_sd, jump=jump)
    paths = itertools.product(range(shape[0]), repeat=shape[1])
    best = max(energy(z, np.array(path), walk) for path in paths)
    assert energy(z, track(z, walk=walk).bins[0], walk) == pytest.approx(best)


def test_a_faint_trace_is_followed_where_the_highest_peak_is_lost():
    z, bpm, _, truth = simulated([90], -12)
    ours, peak = (np.sqrt(np.mean((bpm[b] - truth) ** 2)) for b in (track(z).bins, z.argmax(0)))
    assert ours < 3
    assert peak > 4 * ours


@pytest.mark.parametrize("means", [[], [80], [70, 130], [60, 110, 170]])
def test_traces_are_counted_and_each_is_found(means):
    z, bpm, _, truth = simulated(means, -6)
    found = track(z, n_traces=None)
    assert len(found) == len(means)
    for ours, true in zip(np.sort(bpm[found.bins], axis=0), truth, strict=True):
        assert np.abs(ours - true).mean() < 1.5


@pytest.mark.parametrize("snr_db", [5, 60])
@pytest.mark.parametrize("means", [[90], [80, 110]])
def test_side_lobes_are_not_counted(means, snr_db):
    assert len(track(simulated(means, snr_db)[0], n_traces=None)) == len(means)


def test_a_silent_span_is_absent():
    z, _, t, _ = simulated([100], -5, silent=(30, 60))
    present = track(z, presence=Presence(shortest_absence=10, shortest_presence=40)).present[0]
    assert present[(t < 27) | (t > 63)].all()
    assert present[(t > 36) & (t < 54)].mean() < 0.1


def test_the_energy_ratio_is_eq_4_6():
    z = np.array([[1.0, 2, 5, 12, 5, 3, 2]]).T
    assert track(z, presence=Presence(half_width=1)).energy_ratio[0, 0] == pytest.approx(6)


def test_constraints_turn_the_trace_to_a_weaker_ridge():
    z = np.full((40, 30), 0.1)
    z[5], z[35] = 2.0, 1.0
    region = np.zeros(z.shape, bool)
    region[33:37, 14:16] = True
    assert (track(z).bins == 5).all()
    assert (track(z, through=region, walk=Walk(max_step=1)).bins == 35).all()
    assert (track(z, within=np.indices(z.shape)[0] > 20).bins == 35).all()
    region[0, 16] = True
    with pytest.raises(InputError, match="through"):
        track(z, through=region)


def online(z, chunk, **settings):
    tracker = OnlineTracker(len(z), **settings)
    parts = [tracker.push(z[:, i : i + chunk]) for i in range(0, z.shape[1], chunk)]
    return np.hstack([part.bins for part in (*parts, tracker.flush())])


def test_online_with_a_long_delay_is_offline():
    z = simulated([70, 130], -8)[0][:, :120]
    assert (online(z, 7, delay=120, n_traces=2) == track(z, n_traces=2).bins).all()


def test_online_decides_each_frame_from_exactly_its_delay():
    z = np.random.default_rng(0).exponential(size=(30, 90))
    expected = [track(z[:, : n + 6]).bins[0, n] for n in range(90)]
    for chunk in (1, 13):
        assert online(z, chunk, delay=5, look_back=4)[0].tolist() == expected
    assert OnlineTracker(30, delay=5).push(z[:, :8]).bins.shape == (1, 3)


def test_online_memory_does_not_grow():
    z = np.random.default_rng(0).exponential(size=(64, 300))
    tracker = OnlineTracker(64, delay=10, n_traces=2)
    tracker.push(z)
    tracemalloc.start()
    tracker.push(z)
    held = tracemalloc.get_traced_memory()[0]
    tracker.push(z)
    grown = tracemalloc.get_traced_memory()[0] - held
    tracemalloc.stop()
    assert grown < z.nbytes / 4


def test_nan_counts_as_nothing():
    z = np.eye(6) + 0.01
    z[0, 3] = np.nan
    assert track(z).bins[0].tolist() == list(range(6))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: track(-np.ones((4, 4))), "decibels"),
        (lambda: track(np.ones(4)), "shape"),
        (lambda: track(np.ones((4, 4), complex)), "real magnitudes"),
        (lambda: track(np.ones((4, 0))), "one frame"),
        (lambda: track(np.ones((4, 4)), within=np.ones((3, 4))), "within"),
        (lambda: Walk(max_step=1.5), "whole number"),
        (lambda: OnlineTracker(4, delay=1).push(np.ones(5)), "5 bins"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
