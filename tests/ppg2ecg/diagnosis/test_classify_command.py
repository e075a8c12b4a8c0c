import pandas as pd
import pytest

from ppg2ecg import simulate
from ppg2ecg.io.writers import write_recording


def edited(labels, name, old, new):
    (path := labels.with_name(name)).write_text(labels.read_text().replace(old, new))
    return path


def test_fit_then_predict_from_the_ppg_alone(cli, labels, tmp_path):
    model, record, pieces = (tmp_path / name for name in ("af.model", "new.csv", "pieces.csv"))
    fitted = cli("classify", "fit", labels, "--out", model)
    assert (fitted.status, fitted.out) == (0, "")
    assert "Whole records: 6 right" in fitted.err
    ppg = simulate(100, fs=100, irregular=0.2, seed=20).ppg
    pd.DataFrame({"time_s": ppg.times, "ppg": ppg.values}).to_csv(record, index=False)
    arguments = ("classify", "predict", record, "--model", model)
    result = cli(*arguments, "--json", "--pieces", pieces, "--start", 10).json
    assert result["label"] == "irregular"
    assert sum(result["scores"].values()) == pytest.approx(1)
    table = pd.read_csv(pieces)
    assert table["start_s"].min() >= 10
    assert table["label"].tolist() == ["irregular"] * result["pieces"]["irregular"]
    assert "not for diagnosis" in cli(*arguments).out


def test_evaluate_runs_every_experiment_and_keeps_labels_as_text(cli, labels, tmp_path):
    table = edited(labels, "marked.csv", "irregular", "<b>$AF_$")
    options = ("--paper", "--inferred", "--json", "--report", tmp_path / "report.html")
    result = cli("classify", "evaluate", table, *options).json
    assert result["all_pieces"]["accuracy"]["value"] > 0.9
    assert result["inferred_gain"]["low"] <= 0
    paper = {(t["input"], t["split"]): t["accuracy"]["value"] for t in result["paper"]}
    assert len(paper) == 21
    assert paper["recorded ECG (O2O)", "same patients"] > 0.6
    assert paper["recorded ECG", "same patients, random labels"] > 0.6
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;$AF_$" in page and "<b>$" not in page
    assert "adds nothing clear" in page and "recognising the patient" in page


def test_evaluate_prints_its_tables(cli, labels):
    assert "Sensitivity" in cli("classify", "evaluate", labels).out


def test_a_missing_record_stops_the_fit_unless_skipped(cli, labels, tmp_path):
    table, out = edited(labels, "gone.csv", "subject5,subject5", "gone,subject5"), tmp_path / "m"
    run = cli("classify", "fit", table, "--out", out)
    assert run.status == 2 and "gone: no such file" in run.err and not out.exists()
    assert cli("classify", "fit", table, "--out", out, "--skip-unusable").status == 0


def test_spans_of_one_record_can_have_their_own_labels(cli, tmp_path):
    recording = simulate(160, fs=100)
    recording.ppg.values[8000:] = simulate(80, fs=100, irregular=0.2).ppg.values
    write_recording(recording, tmp_path / "both.hea")
    table, model = tmp_path / "spans.csv", tmp_path / "m"
    table.write_text("record,subject,label,start,end\nboth,1,before,,80\nboth,1,after,80,\n")
    assert "untested" in cli("classify", "fit", table, "--out", model).err
    run = cli("classify", "predict", tmp_path / "both", "--model", model, "--start", 90, "--json")
    assert run.json["label"] == "after"


@pytest.mark.parametrize("name", ["labels.csv", "subject0.dat"])
def test_no_input_is_overwritten(cli, labels, name):
    before = labels.with_name(name).read_bytes()
    run = cli("classify", "fit", labels, "--out", labels.with_name(name))
    assert run.status == 2 and "is an input" in run.err
    assert labels.with_name(name).read_bytes() == before


def test_a_table_is_no_classifier(cli, labels):
    run = cli("classify", "predict", labels.with_name("subject0"), "--model", labels)
    assert run.status == 2 and "classifier file" in run.err


def test_every_hard_record_gets_a_result_or_a_reason(cli, classifier, data, tmp_path):
    classifier.save(model := tmp_path / "model")
    records = sorted((data / "challenge2015").glob("*.hea"))
    records += sorted(h for h in (data / "mimic4").rglob("*.hea") if h.stem == h.parent.name)
    commands = {
        "classify": ("classify", "predict", "--model", model),
        "rate": ("rate", "--out", tmp_path / "rate.csv"),
        "prv": ("prv",),
    }
    for command in commands.values():
        runs = {record: cli(*command, record, "--end", 240) for record in records}
        for record, run in runs.items():
            assert run.status == 0 or (run.status == 2 and record.stem in run.err), run.err
        assert sum(run.status == 0 for run in runs.values()) > len(records) / 2
