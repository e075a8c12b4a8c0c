import numpy as np
import pandas as pd
import pytest

import ppg2ecg
from cohorts import Study, load_results
from cohorts.protocols import rhythms


def test_clips_are_classified_in_unseen_patients_and_a_refusal_is_wrong(cli, tmp_path):
    for patient in range(4):
        episode = (40, 80, "irregular")
        ppg = ppg2ecg.simulate(80, fs=100, seed=patient, ectopic=0, episodes=[episode]).ppg
        clips = ppg.values.reshape(8, 1000).copy()
        clips[0] *= patient > 0
        np.savez(tmp_path / f"patient0{patient}.npz", clips=clips, labels=[0] * 4 + [5] * 4)
    np.savez(tmp_path / "patient09.npz", clips=clips, labels=[7] * 8)

    run = cli("study", "rhythms", "--data", tmp_path, "--out", tmp_path / "out")
    assert "32 clips, 1 refused" in run.out, run.err
    done = load_results(tmp_path / "out")
    assert done.exclusions["record"].tolist() == ["patient09"]
    assert not done.results["correct"][0] and done.summary["accuracy"][0] > 0.8
    confusion = done.tables["confusion"].set_index("rhythm")
    assert confusion.sum(axis=1).to_dict() == {"sinus": 16, "atrial fibrillation": 16}
    assert "atrial fibrillation" in (tmp_path / "out/report.html").read_text("utf-8")


def test_mean_sensitivity_weighs_each_rhythm_alike():
    labels = ["sinus"] * 8 + ["premature atrial"] * 2
    results = pd.DataFrame({"subject": ["a", "b"] * 5, "rhythm": labels, "predicted": "sinus"})
    results = results.assign(correct=results["rhythm"] == "sinus", refused=False)
    overall = rhythms.analyse(Study(cohort="rhythms"), results)["summary"].iloc[0]
    assert (overall["accuracy"], overall["sensitivity"]) == pytest.approx((0.8, 0.5))
