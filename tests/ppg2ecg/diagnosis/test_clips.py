from dataclasses import replace

import numpy as np
import pytest

from ppg2ecg import InputError, Recording, Signal, SignalWarning, simulate
from ppg2ecg.diagnosis import Case, evaluate_classifier, fit_classifier, load_classifier, network
from ppg2ecg.diagnosis.cohort import gather
from ppg2ecg.diagnosis.features.beats import BEAT_WIDTH, SUMMARY_WIDTH
from ppg2ecg.diagnosis.pieces import cut_pieces
from ppg2ecg.diagnosis.training import BEATS, choices_for
from ppg2ecg.signal.filters import bandpass

KINDS = {
    "sinus": {},
    "fast": {"rate_bpm": 160},
    "irregular": {"irregular": 0.2},
    "premature": {"ectopic": 0.25},
}


def person(kind, seed, seconds=60):
    settings = {"rate_bpm": 62 + 3 * seed, "ectopic": 0} | KINDS[kind]
    return simulate(seconds, fs=100, seed=seed, **settings).ppg


def clips(kind, seed):
    ppg = person(kind, seed)
    return [ppg.crop(start, start + 10) for start in range(0, 60, 10)]


@pytest.fixture(scope="module")
def clip_cases():
    return [Case(x, f"p{seed}", k) for k in KINDS for seed in range(5) for x in clips(k, seed)]


@pytest.fixture(scope="module")
def networks(clip_cases):
    return fit_classifier(clip_cases, features="beats")


def test_a_strangers_clips_are_classified(networks):
    right = [networks.predict(x).label == kind for kind in KINDS for x in clips(kind, 7)]
    assert np.mean(right) > 0.85


@pytest.mark.parametrize("rate_bpm", [40, 75, 200])
def test_eight_seconds_are_one_piece_at_any_rate(rate_bpm):
    pieces = cut_pieces(simulate(20, fs=100, rate_bpm=rate_bpm).ppg.crop(5, 13))
    assert (pieces.start_s.tolist(), pieces.end_s.tolist()) == ([5], [13])
    assert pieces.clean.all()
    beats, summary = pieces.features["beats"][0]
    assert (beats.shape[1], len(summary)) == (BEAT_WIDTH, SUMMARY_WIDTH)
    assert np.isfinite(beats).all() and np.isfinite(summary).all()


def test_a_classifier_of_long_records_answers_a_clip_with_a_warning(classifier):
    for kind, label in (("sinus", "regular"), ("irregular", "irregular")):
        with pytest.warns(SignalWarning, match="less sure"):
            assert classifier.predict(clips(kind, 7)[1]).label == label


def test_a_long_record_is_cut_into_clips_like_those_learned_from(networks):
    ppg = np.r_[person("sinus", 7, 30).values, person("fast", 7, 20).values]
    result = networks.predict(Signal(ppg, 100, start_s=100))
    assert result.start_s.tolist() == [100, 110, 120, 130, 140]
    assert result.piece_labels == ["sinus"] * 3 + ["fast"] * 2
    assert result.to_dataframe()["label"].tolist() == result.piece_labels
    assert len(result.plot().axes[0].patches) == 5 * len(KINDS)
    assert "not for diagnosis" in repr(result) and "10 s" in repr(networks)


def test_gain_offset_and_start_do_not_matter_and_a_gap_is_no_pause(networks):
    ppg = clips("premature", 7)[0]
    moved = replace(ppg, values=900 + 70 * ppg.values, start_s=50)
    assert networks.predict(moved).scores == pytest.approx(networks.predict(ppg).scores, abs=1e-3)
    gappy = clips("fast", 7)[0]
    gappy.values[400:480] = np.nan
    assert networks.predict(gappy).label == "fast"


NOISE = np.random.default_rng(0).normal(size=6000)


@pytest.mark.parametrize(
    "ppg", [NOISE[:1000], NOISE[:1000].cumsum(), np.ones(1000), bandpass(NOISE, 100, 0.7, 2.5, 4)]
)
def test_what_is_no_pulse_gets_no_label(networks, ppg):
    with pytest.raises(InputError, match=r"too noisy|flat"):
        networks.predict(ppg, 100)


def test_networks_round_trip(networks, tmp_path):
    networks.save(path := tmp_path / "classifier")
    ppg = person("premature", 8)
    assert load_classifier(path).predict(ppg).scores == networks.predict(ppg).scores


def test_auto_takes_the_beats_untried_only_for_many_clips(clip_cases):
    cohort = gather(clip_cases[::20])
    assert len(choices_for(cohort, "auto")) == 4
    many = replace(cohort, pieces=cohort.pieces[np.zeros(1000, int)])
    assert choices_for(many, "auto") == [BEATS]
    assert choices_for(many, "rhythm") == [("rhythm",)]


def test_the_gradients_are_those_of_the_loss():
    rng = np.random.default_rng(0)
    shapes = (6, 64), (65, 64), (131, 96), (97, 3)
    layers = [rng.normal(0, 0.2, shape) for shape in shapes]
    batch = network._Batch(rng.normal(size=(7, 5)), rng.normal(size=(2, 2)), np.array([3, 4]))
    kept, targets = rng.random((2, 130)), np.eye(3)[:2]

    def loss(k, change):
        odds = network._forward([*layers[:k], layers[k] + change, *layers[k + 1 :]], batch, kept)
        return -np.sum(targets * network.log_softmax(odds[-1], axis=1)) / 2

    for k, gradient in enumerate(network._gradients(layers, batch, kept, targets)):
        step = 1e-7 * rng.normal(size=gradient.shape)
        assert loss(k, step) - loss(k, -step) == pytest.approx(2 * np.sum(gradient * step), 1e-3)


def test_findings_name_the_classes_that_are_confused(clip_cases, tmp_path):
    sinus = [c for c in clip_cases if c.label == "sinus"]
    twins = [replace(c, label="twin") if k % 2 else c for k, c in enumerate(sinus)]
    others = [c for c in clip_cases if c.label == "irregular"]
    findings = evaluate_classifier(twins + others, features="rhythm", folds=2)
    assert findings.confused[0][:2] == ("sinus", "twin")
    assert len(findings.to_dataframe()) == 60
    assert findings.plot().axes[0].get_yticklabels()
    assert "hard to tell apart" in findings.report(tmp_path / "scores.html").read_text()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fit_classifier([1, 2]), "cases must be"),
        (lambda: fit_classifier([Case(np.ones(9), "a", "b")]), "record is a ndarray"),
        (lambda: evaluate_classifier([], folds=1), "folds is 1"),
    ],
)
def test_a_wrong_argument_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.filterwarnings("ignore::ppg2ecg.errors.SignalWarning")
def test_six_rhythms_from_a_quarter_of_the_clips(data):
    cases = []
    for path in sorted((data / "rhythms").glob("*.npz")):
        with np.load(path) as patient:
            pairs = zip(patient["clips"][::4], patient["labels"][::4], strict=True)
            cases += [Case(Recording.from_arrays(x, fs=100), path.stem, str(k)) for x, k in pairs]
    records = evaluate_classifier(cases, folds=3).to_dataframe()
    right = records["label"] == records["predicted"]
    assert right.mean() >= 0.77
    assert right.groupby(records["label"]).mean().mean() >= 0.68
