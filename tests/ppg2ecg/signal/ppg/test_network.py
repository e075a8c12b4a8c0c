import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import ppg2ecg
from ppg2ecg.io.writers import write_recording
from ppg2ecg.signal.ppg import network
from ppg2ecg.signal.ppg.convolution import Layer, Weights, convolve


@pytest.mark.parametrize("n", [1, 5, 6, 61])
@pytest.mark.parametrize(
    ("inputs", "outputs", "taps", "dilation"),
    [(9, 16, 5, 1), (32, 24, 3, 1), (48, 48, 3, 21), (16, 1, 3, 1), (4, 8, 5, 1), (48, 64, 1, 1)],
)
def test_a_convolution_is_the_plain_sum(n, inputs, outputs, taps, dilation):
    rng = np.random.default_rng(0)
    x, matrix = rng.normal(size=(n, inputs)), rng.normal(size=(taps * inputs + 1, outputs))
    padded = np.pad(x, ((taps // 2 * dilation,) * 2, (0, 0)))
    sums = np.hstack([padded[k * dilation :][:n] for k in range(taps)]) @ matrix[:-1] + matrix[-1]
    for least in (-np.inf, 0.0):
        found = convolve(Layer.of(x), Weights.of(matrix), dilation, least)
        np.testing.assert_allclose(found.rows, np.maximum(sums, least), atol=1e-4)
        assert np.abs(found.padded).sum() == pytest.approx(np.abs(found.rows).sum(), rel=1e-5)


@pytest.mark.parametrize("threads", [1, 2])
def test_parts_on_any_threads_give_the_beats_of_the_whole(subject, monkeypatch, threads):
    whole = ppg2ecg.detect_pulses(subject)
    monkeypatch.setattr(network, "_AT_ONCE_S", 70)
    with threadpool_limits(threads):
        parts = ppg2ecg.detect_pulses(subject)
    np.testing.assert_array_equal(parts.time_s, whole.time_s)
    np.testing.assert_allclose(parts.quality, whole.quality, atol=1e-6)


@pytest.fixture
def seconds_read(monkeypatch):
    read, outputs = [], network.pulse_outputs
    monkeypatch.setattr(network, "pulse_outputs", lambda x: read.append(len(x) / 32) or outputs(x))
    return read


@pytest.mark.parametrize(
    "words",
    [
        "fit r.hea --out m.model",
        "evaluate r.hea",
        "evaluate r.hea --model generic",
        "reconstruct r.hea --model generic --out e.hea --report e.html",
        "events r.hea --report e.html",
        "beats r.hea --signal ppg --waves --out b.csv",
    ],
)
def test_a_command_runs_the_network_once(cli, subject, seconds_read, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    write_recording(subject.crop(0, 120), "r.hea")
    assert cli(*words.split()).status == 0
    assert sum(seconds_read) == pytest.approx(120, abs=4)


def test_nothing_is_remembered_from_one_call_to_the_next(later, seconds_read):
    ppg2ecg.fit(later), ppg2ecg.fit(later)
    assert seconds_read == [100, 100]
