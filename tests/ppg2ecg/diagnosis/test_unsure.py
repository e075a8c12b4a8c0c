from pathlib import Path

import numpy as np
import pytest

from ppg2ecg import InputError, read, simulate
from ppg2ecg.diagnosis import Case, fit_classifier, load_classifier
from ppg2ecg.errors import collecting
from ppg2ecg.signal.filters import bandpass


def test_pulses_unlike_those_it_learned_from_get_no_class(tmp_path):
    people = [simulate(90, fs=50, irregular=k % 2 / 5, seed=k) for k in range(16)]
    fitted = fit_classifier([Case(x, str(k), "ab"[k % 2]) for k, x in enumerate(people)])
    fitted.save(tmp_path / "c")
    ppg = simulate(90, fs=50, irregular=0.2, seed=99).ppg.values
    for classifier in (fitted, load_classifier(tmp_path / "c")):
        assert (found := classifier.predict(ppg, 50)).label == "b" and not found.reason
        other = classifier.predict(bandpass(ppg, 50, 1.2, 8), 50).to_dict()
        assert other["label"] == "unsure" and "unlike" in other["reason"]


def test_version_3_keeps_its_answers():
    """Fitted as in the test above. Never replace it: add a newer one."""
    classifier = load_classifier(Path(__file__).parent / "released" / "v3-rhythm.model")
    with np.load(Path(__file__).parent / "released" / "v3-expected.npz") as expected:
        labels = [classifier.predict(x, 50).label for x in expected["ppg"]]
    assert labels == ["a", "b", "unsure"]


@pytest.mark.parametrize(
    ("end_s", "label"), [(None, "non-af"), (300, "af"), (120, "unsure")], ids=str
)
def test_the_generic_classifier_needs_no_fit(end_s, label):
    episodes = [(0, end_s, "irregular")] if end_s else []
    found = load_classifier("generic").predict(simulate(300, fs=50, episodes=episodes))
    assert found.label == label and bool(found.reason) == (label == "unsure")


def test_the_generic_classifier_has_no_file(tmp_path):
    with pytest.raises(InputError, match="built in"):
        load_classifier("generic").save(tmp_path / "c")


def test_healthy_adults_are_not_called_af(data):
    patients = sorted(data.glob("perform-af/*/*.hea"))
    truth = ["non-af" if "non_af" in x.name else "af" for x in patients]
    generic = load_classifier("generic")
    with collecting():
        own = fit_classifier(map(Case, patients, map(str, patients), truth), features="rhythm")
        sessions = [read(x) for x in sorted(data.glob("two-devices/*seated/ppg.csv.gz"))]
        by_own, by_generic = ([c.predict(x).label for x in sessions] for c in (own, generic))
    assert by_own.count("af") <= len(sessions) / 13
    assert "af" not in by_generic and by_generic.count("non-af") >= 0.7 * len(sessions)
