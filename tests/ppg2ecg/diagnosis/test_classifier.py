from dataclasses import replace

import numpy as np
import pytest
from sklearn.svm import SVC

from ppg2ecg import InputError, Recording, SignalWarning, simulate
from ppg2ecg.diagnosis import Case, fit_classifier
from ppg2ecg.diagnosis.features.medians import rhythm_features
from ppg2ecg.diagnosis.pieces import cut_pieces
from ppg2ecg.diagnosis.svm import fit_machine
from ppg2ecg.signal.filters import bandpass


@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_stored_machine_answers_as_scikit_learn_does(n_classes):
    rng = np.random.default_rng(0)
    truth = np.arange(200) % n_classes
    x = rng.normal(size=(200, 3)) + 2.5 * rng.normal(size=(n_classes, 3))[truth]
    machine = fit_machine([x], truth)
    standard = (x - machine.centre) / machine.scale
    scores = machine.scores([x], n_classes)
    assert (scores.argmax(axis=1) == SVC(gamma=1.0).fit(standard, truth).predict(standard)).all()
    assert scores.sum(axis=1) == pytest.approx(1)


def test_bigeminy_repeats_and_fibrillation_does_not():
    rows = np.array([np.tile([0.6, 1.0], 15), np.random.default_rng(0).uniform(0.6, 1.0, 30)])
    best_lag = np.exp(rhythm_features(rows)[:, 2])
    assert best_lag[0] < 0.011 and best_lag[1] > 0.08


def test_features_do_not_depend_on_gain_offset_polarity_or_start():
    ppg = simulate(90, fs=125).ppg
    ours, moved = cut_pieces(ppg), cut_pieces(replace(ppg, values=9 - 70 * ppg.values, start_s=50))
    assert ours.cycles.tolist() == [30] * 3
    assert moved.start_s == pytest.approx(ours.start_s + 50)
    for group, x in ours.features.items():
        if group != "beats":
            assert moved.features[group] == pytest.approx(x, abs=1e-6)
    for a, b in zip(ours.features["beats"], moved.features["beats"], strict=True):
        assert b.beats == pytest.approx(a.beats, abs=1e-4)
        assert b.summary == pytest.approx(a.summary, abs=1e-4)


def hard(kind, irregular):
    settings = {"25 Hz": {"fs": 25}, "35 bpm": {"rate_bpm": 35}, "200 bpm": {"rate_bpm": 200}}
    ppg = simulate(150, irregular=irregular, seed=9, **{"fs": 100} | settings.get(kind, {})).ppg
    x = ppg.values
    if kind == "one NaN":
        x[700] = np.nan
    if kind == "zeros":
        x[3000:9000] = 0
    changed = {"inverted": 5 - x, "clipped": np.minimum(x, np.percentile(x, 80))}
    return changed.get(kind, x), ppg.fs


@pytest.mark.parametrize(
    "kind", ["clean", "one NaN", "zeros", "inverted", "clipped", "25 Hz", "35 bpm", "200 bpm"]
)
def test_a_stranger_is_classified_from_a_hard_signal(classifier, kind):
    for irregular, label in (0, "regular"), (0.2, "irregular"):
        if not (irregular and kind == "200 bpm"):  # That fast, irregular pulses run together.
            found = classifier.predict(*hard(kind, irregular))
            unlike = kind in ("clipped", "35 bpm", "200 bpm")
            assert found.label == label or (unlike and found.label == "unsure")
            assert max(found.scores, key=found.scores.get) == label


def test_a_rhythm_beyond_anything_in_training_goes_to_the_nearer_class(classifier):
    metronome = np.sin(2 * np.pi * 1.25 * np.arange(6000) / 100)
    assert classifier.predict(metronome, 100).scores["regular"] > 0.7


NOISE = np.random.default_rng(0).normal(size=6000)


@pytest.mark.parametrize(
    ("ppg", "fs", "words"),
    [
        (NOISE, 50, "too noisy"),
        (bandpass(NOISE, 50, 0.7, 2.5, 4), 50, "too noisy"),
        (np.r_[simulate(30, fs=50).ppg.values, np.tile(NOISE, 3)], 50, r"1 of \d+ pieces"),
        (np.ones(6000), 50, "flat"),
        ([], 50, "too short"),
        (simulate(12, fs=50).ppg.crop(0, 7).values, 50, "too short"),
        (70 + NOISE[:500], 1, "series of heart rates"),
        (NOISE, None, "Pass fs"),
    ],
)
def test_what_is_no_pulse_gets_a_reason_and_no_label(classifier, ppg, fs, words):
    with pytest.raises(InputError, match=words):
        classifier.predict(ppg, fs)


def test_under_thirty_cycles_get_a_warning(classifier):
    with pytest.warns(SignalWarning, match="less sure"):
        assert classifier.predict(simulate(20, irregular=0.2)).label == "irregular"


def test_three_classes_by_rhythm_and_pulse():
    def subject(label, seed):
        bpm, irregular = {"slow": (50, 0), "fast": (110, 0), "irregular": (80, 0.2)}[label]
        return simulate(110, fs=50, rate_bpm=bpm + seed, irregular=irregular, seed=bpm + seed)

    labels = ("slow", "fast", "irregular")
    cases = [Case(subject(k, s), f"{k}{s}", k) for k in labels for s in range(3)]
    three = fit_classifier(cases, features="both")
    assert tuple(three.predict(subject(k, 4)).label for k in labels) == labels


def test_a_noisy_record_is_passed_over_unless_its_class_has_no_other(cases):
    noise = Recording.from_arrays(NOISE, fs=50, name="noise")
    with pytest.warns(SignalWarning, match="Nothing is learned from noise"):
        fitted = fit_classifier([*cases[:2], Case(noise, "x", "regular")])
    assert fitted.subjects == {"irregular": 1, "regular": 1}
    with pytest.warns(SignalWarning), pytest.raises(InputError, match="labelled 'other'"):
        fit_classifier([*cases[:2], Case(noise, "x", "other")])


def test_what_would_leak_is_caught(cases):
    with pytest.raises(InputError, match="listed twice"):
        fit_classifier([*cases[:2], replace(cases[0], subject="again")])
    later = Case(cases[0].record.crop(60), "alias", "regular")
    with pytest.warns(SignalWarning, match="'subject0' and 'alias' are one person"):
        fit_classifier([*cases[:2], later])


def test_one_label_is_refused(cases):
    with pytest.raises(InputError, match="different labels"):
        fit_classifier(cases[:1])
