from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from ppg2ecg import InputError, SignalWarning
from ppg2ecg.diagnosis import Case, evaluate_classifier
from ppg2ecg.diagnosis.cohort import deal, early, gather
from ppg2ecg.diagnosis.experiments.findings import case_folds
from ppg2ecg.diagnosis.experiments.held_out import HeldOutPieces, auc_of, mean_of
from ppg2ecg.diagnosis.experiments.inferred import fold_models
from ppg2ecg.diagnosis.training import FEATURES, Rows, held_out, train, train_and_score


def test_a_subject_has_one_fold_and_each_fold_every_class():
    subjects = np.random.default_rng(0).integers(40, size=900)
    truth = 1 * (subjects < 10)
    folds = deal(subjects, truth)
    assert all(len(set(folds[subjects == s])) == 1 for s in range(40))
    assert all(set(truth[folds == fold]) == {0, 1} for fold in range(10))


def test_features_that_only_name_the_patient_pass_zhus_split_and_not_ours():
    rng, subjects = np.random.default_rng(0), np.repeat(np.arange(40), 10)
    x = rng.normal(size=(40, 13))[subjects] + 0.05 * rng.normal(size=(400, 13))
    rows = Rows({"pulse": x}, subjects % 2, subjects, np.ones(400, bool), 2)
    late = ~early(subjects)
    same = train_and_score(rows, late, FEATURES["pulse"]).argmax(axis=1) == rows.truth[late]
    unseen = held_out(rows, deal(subjects, rows.truth), FEATURES["pulse"]).argmax(axis=1)
    assert late.sum() == 120
    assert same.mean() > 0.9
    assert (unseen == rows.truth).mean() < 0.7


def test_a_held_out_piece_is_scored_without_the_others_of_its_fold():
    rng, subjects = np.random.default_rng(0), np.repeat(np.arange(8), 6)
    features = {"rhythm": rng.normal(size=(48, 4)), "pulse": rng.normal(size=(48, 13))}
    rows, test = Rows(features, subjects % 2, subjects, np.ones(48, bool), 2), subjects < 2
    before = train_and_score(rows, test, FEATURES["auto"])[0]
    rows.truth[test] ^= 1
    for x in features.values():
        x[1:12] += 50
    assert train_and_score(rows, test, FEATURES["auto"])[0] == pytest.approx(before)


@pytest.mark.parametrize("telling", ["rhythm", "pulse"])
def test_auto_takes_up_the_pulse_only_where_the_rhythm_cannot_tell(telling):
    rng, subjects = np.random.default_rng(0), np.repeat(np.arange(12), 8)
    features = {"rhythm": rng.normal(size=(96, 4)), "pulse": rng.normal(size=(96, 13))}
    features[telling] += 4 * (subjects % 2)[:, None]
    groups, _ = train(Rows(features, subjects % 2, subjects, subjects >= 0, 2), FEATURES["auto"])
    assert ("pulse" in groups) == (telling == "pulse")


def test_measures_of_a_known_trial():
    said = np.array([0, 0, 0, 1, 1, 1, 1, 1, 1, 0])
    trial = HeldOutPieces(
        "x", "y", ["a", "b"], 1 * (np.arange(10) > 3), np.eye(2)[said], np.arange(10)
    )
    assert trial.confusion.tolist() == [[3, 1], [1, 5]]
    assert trial.accuracy.value == 0.8
    assert [x.value for x in trial.by_label["a"].values()] == pytest.approx([3 / 4, 5 / 6, 19 / 24])


def test_auc_is_scikit_learns_with_ties():
    rng = np.random.default_rng(0)
    positive = rng.random(200) < 0.3
    scores = np.round(positive + rng.normal(size=200))
    auc = auc_of(scores, positive, np.arange(200) // 5)
    assert auc.low < auc.value == pytest.approx(roc_auc_score(positive, scores))


def test_more_pieces_of_the_same_subjects_do_not_narrow_the_interval():
    right, subjects = np.arange(20) < 15, np.arange(20)
    many = mean_of(np.repeat(right, 50), np.repeat(subjects, 50))
    assert many == pytest.approx(mean_of(right, subjects))
    assert many == pytest.approx((0.75, 0.55, 0.92), abs=0.04)


def test_the_order_of_the_rows_does_not_change_the_folds(cases):
    folds = case_folds(gather(cases))
    assert case_folds(gather(cases[::-1])).tolist() == folds[::-1].tolist()


def test_no_model_saw_the_subjects_whose_ecg_it_infers(cases):
    cohort = gather(cases[:3])
    folds = case_folds(cohort)
    for fold, model in fold_models(cohort, folds).items():
        others = {case.subject for case, f in zip(cases, folds, strict=False) if f != fold}
        assert {span.subject for span in model.fitted_on} == others


@pytest.mark.parametrize("experiment", ["paper", "inferred"])
def test_experiments_on_the_ecg_say_that_they_need_one(cases, experiment):
    blind = [replace(case, record=replace(case.record, ecg=None)) for case in cases[:4]]
    with pytest.warns(SignalWarning, match="no ECG"), pytest.raises(InputError, match=experiment):
        evaluate_classifier(blind, **{experiment: True})


def test_a_class_of_one_subject_cannot_be_scored(cases):
    with pytest.raises(InputError, match="labelled 'irregular'"):
        evaluate_classifier(cases[:3])


def test_perform_af_reaches_94_percent_of_unseen_patients_pieces(data):
    headers = sorted((data / "perform-af").glob("*/*.hea"))
    cases = [Case(h, h.stem, "other" if "non_af" in h.stem else "AF") for h in headers]
    with pytest.warns(SignalWarning, match="non_af_014"):
        findings = evaluate_classifier(cases)
    assert findings.every.accuracy.value >= 0.94
    assert findings.clean.accuracy.value >= 0.97
