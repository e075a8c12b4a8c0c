import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

from ppg2ecg import InputError, Signal
from ppg2ecg.common.archive import load_archive, save_archive
from ppg2ecg.diagnosis import load_classifier
from ppg2ecg.diagnosis.pieces import cut_pieces

META = {"labels": ["a", "b"], "features": ["rhythm", "pulse"], "subjects": [3, 4]}
ARRAYS = {
    "low": np.full(17, -9.0),
    "high": np.full(17, 9.0),
    "centre": np.r_[np.full(4, -3.0), np.zeros(13)],
    "scale": np.full(17, 10.0),
    "vectors": np.array([np.zeros(17), np.linspace(-0.2, 0.2, 17)]),
    "weights": np.array([[2.0], [-1.0]]),
    "intercepts": np.array([-0.5]),
}


def written(path, meta=(), arrays=(), **head):
    head = {"kind": "classifier", "version": 1} | head
    save_archive(path, meta=META | dict(meta), arrays=ARRAYS | dict(arrays), **head)
    return path


def test_version_1_keeps_its_features_and_its_answer(tmp_path):
    t = np.arange(3000) / 100
    phase = 2 * np.pi * 1.2 * t + 0.5 * np.sin(1.7 * t)
    ppg = np.sin(phase) + 0.4 * np.sin(2 * phase)
    features = cut_pieces(Signal(ppg, 100)).features
    assert features["rhythm"][0] == pytest.approx([-2.23, -2.46, -2.98, -2.08], abs=0.03)
    assert features["pulse"][0, :4] == pytest.approx([-0.19, 2.24, -6.66, -2.95], abs=0.05)
    result = load_classifier(written(tmp_path / "old")).predict(ppg, 100)
    assert result.scores["b"] == pytest.approx(0.604, abs=0.01)


def test_a_file_of_the_first_release_keeps_its_answers():
    """That release fitted it on simulated subjects, and gave the expected scores."""
    pinned = Path(__file__).parent / "released"
    classifier = load_classifier(pinned / "v1-both.model")
    with np.load(pinned / "v1-expected.npz") as expected:
        for ppg, scores in zip(expected["ppg"], expected["scores"], strict=True):
            found = classifier.predict(ppg, 50).scores
            assert list(found.values()) == pytest.approx(scores, abs=0.005)


def test_version_2_keeps_its_answers():
    """The classifier learned from the simulated clips of `test_clips`, and the PPGs are others."""
    pinned = Path(__file__).parent / "released"
    classifier = load_classifier(pinned / "v2-beats.model")
    assert (classifier.groups, classifier.clip_s) == (("beats",), 10)
    with np.load(pinned / "v2-expected.npz") as expected:
        # That release missed the third clip's weak premature pulses.
        cases = zip(expected["ppg"], expected["scores"], (1e-6, 1e-6, 0.1, 1e-6), strict=True)
        for ppg, scores, apart in cases:
            assert classifier.predict(ppg, 100).piece_scores[0] == pytest.approx(scores, abs=apart)


def test_a_file_round_trips_and_keeps_the_names_of_version_1(classifier, cases, tmp_path):
    classifier.save(path := tmp_path / "classifier")
    version, meta, arrays = load_archive(path, kind="classifier", newest=3)
    assert (version, {x for x in arrays if not x.startswith("known")}) == (3, set(ARRAYS))
    assert set(META) < set(meta)
    record = cases[1].record
    assert load_classifier(path).predict(record).scores == classifier.predict(record).scores


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 4}, "Upgrade"),
        ({"kind": "model"}, "It is a model file"),
        ({"meta": {"labels": ["a", "a"]}}, "repeated"),
        ({"meta": {"labels": "ab"}}, "not text"),
        ({"meta": {"labels": ["a", "b", "c"], "subjects": [1, 1, 1]}}, "wrong shape"),
        ({"meta": {"features": ["colour"]}}, "damaged"),
        ({"meta": {"features": ["beats"]}}, "wrong shape"),
        ({"meta": {"clip_s": 0}}, "impossible"),
        ({"meta": {"clip_s": "ten"}}, "damaged"),
        ({"meta": {"subjects": None}}, "damaged"),
        ({"arrays": {"scale": np.zeros(17)}}, "impossible"),
        ({"arrays": {"weights": np.full((2, 1), np.nan)}}, "impossible"),
        ({"arrays": {"vectors": np.array(1.0)}}, "damaged"),
        ({"arrays": {"centre": np.array(["x"] * 17)}}, "damaged"),
    ],
)
def test_an_impossible_file_is_refused(tmp_path, change, words):
    with pytest.raises(InputError, match=words) as error:
        load_classifier(written(tmp_path / "bad.model", **change))
    assert "bad.model" in str(error.value)


@given(place=st.floats(0, 0.999), byte=st.integers(0, 255), cut=st.booleans())
def test_damage_is_refused_or_harmless(tmp_path, place, byte, cut):
    content = bytearray(written(path := tmp_path / "damaged").read_bytes())
    position = int(place * len(content))
    content[position] = byte
    path.write_bytes(content[:position] if cut else content)
    with contextlib.suppress(InputError):
        machine = load_classifier(path).machine
        assert not cut
        assert all((getattr(machine, name) == x).all() for name, x in ARRAYS.items())
