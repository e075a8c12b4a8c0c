import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import ppg2ecg
from cohorts import Experiment, Study, load_results, read_study, run_study
from cohorts.protocols import work
from ppg2ecg import InputError, SignalWarning
from ppg2ecg.cycles.segments import paired_cycles
from ppg2ecg.evaluation import paper
from ppg2ecg.io.writers import write_recording
from ppg2ecg.notices import INFERRED_NOTICE
from reports import output

PERSONAL = Study(cohort="manifest")


def rho(table, **where):
    for column, value in where.items():
        table = table[table[column] == value]
    (value,) = table["rho"]
    return value


def calibration(cohort, name, subject):
    return replace(ppg2ecg.read(cohort / name), subject=subject).split()


def test_one_row_a_record_and_condition(finished):
    results = finished.results
    keys = ["record", "subject", "protocol", "mode", "segmentation", "method"]
    assert list(results)[:8] == [*keys, "rho", "rrmse"]
    assert not results.duplicated(keys).any()
    assert results[[*keys, "rho", "rrmse"]].notna().all(axis=None)
    assert set(results["subject"]) == {"ann", "bob", "007"}
    assert set(results[results["mode"] == "days"]["record"]) == {"a2"}
    assert len(results) == (3 * 4 + 1) * (3 + 4) + 4
    assert finished.exclusions.empty


@pytest.mark.parametrize("protocol", ["ppg-only", "paper"])
def test_personal_rows_are_what_evaluate_gives(finished, cohort, protocol):
    scores = ppg2ecg.evaluate(ppg2ecg.read(cohort / "b"), protocol=protocol).scores
    for method in ("ridge", "template", "shuffled"):
        found = rho(finished.results, record="b", protocol=protocol, mode="sd", method=method)
        assert found == pytest.approx(scores[method]["rho"], abs=1e-9)


@pytest.mark.parametrize(
    ("mode", "fitted_on", "n_ppg"),
    [("si", ["a1", "a2", "b", "c"], 18), ("loso", ["b", "c"], 18), ("days", ["a1"], 12)],
)
@pytest.mark.filterwarnings("ignore::ppg2ecg.SignalWarning")
def test_shared_models_equal_a_direct_fit_on_the_right_records(
    finished, cohort, mode, fitted_on, n_ppg
):
    where = {"record": "a2", "mode": mode, "method": "ridge"}
    cycles = {n: paired_cycles(ppg2ecg.read(cohort / n)).split() for n in {*fitted_on, "a2"}}
    model = paper.fit_cycles([cycles[name][0] for name in fitted_on], n_ppg=n_ppg)
    expected = paper.score_cycles(cycles["a2"][1], model.predict(cycles["a2"][1]))["rho"]
    assert rho(finished.results, protocol="paper", **where) == pytest.approx(expected, abs=1e-8)

    model = ppg2ecg.fit(calibration(cohort, name, name[0])[0] for name in fitted_on)
    expected = ppg2ecg.evaluate(calibration(cohort, "a2", "a")[1], model).scores["ridge"]["rho"]
    assert rho(finished.results, protocol="ppg-only", **where) == pytest.approx(expected, abs=1e-6)


@pytest.mark.filterwarnings("ignore::ppg2ecg.SignalWarning")
def test_the_prior_of_the_sweep_never_saw_the_subject(finished, cohort):
    sweeps = finished.tables["sweeps"]
    assert set(sweeps["calibration_s"].dropna()) == {20}
    prior = ppg2ecg.fit(calibration(cohort, name, name)[0] for name in "bc")
    whole, test = calibration(cohort, "a2", "ann")
    for lent in (None, prior):
        expected = ppg2ecg.evaluate(test, ppg2ecg.fit(whole.crop(44), prior=lent)).scores["ridge"]
        where = {"record": "a2", "calibration_s": 20, "method": "ridge", "prior": lent is not None}
        assert rho(sweeps, **where) == pytest.approx(expected["rho"], abs=1e-6)


def test_the_sweep_of_coefficients_passes_through_the_default(finished):
    where = {"record": "b", "protocol": "paper", "mode": "sd", "method": "ridge"}
    sweeps, usual = finished.tables["sweeps"], rho(finished.results, **where)
    assert rho(sweeps, coefficients=12, **where) == usual
    assert rho(sweeps, coefficients=2, **where) != usual


def test_dictionaries_beat_the_linear_map_when_pooled(finished):
    tests = finished.tables["comparisons"].set_index(["protocol", "mode", "method", "against"])
    assert tests.sort_index().loc[("paper", "si", "xdjdl", "ridge"), "difference"] > 0


def test_models_are_saved_and_carry_the_cohorts_names(finished):
    files = finished.tables["included"].set_index("record")["model"]
    (span,) = ppg2ecg.load_model(finished.folder / files["c"]).fitted_on
    assert (span.record, span.subject, span.end_s) == ("c", "007", 64)
    assert len(ppg2ecg.load_model(finished.folder / "population.model").fitted_on) == 4


def test_both_reports_hold_every_part(finished):
    html = (finished.folder / "report.html").read_text("utf-8")
    pages = PdfReader(finished.folder / "report.pdf").pages
    pdf = " ".join(" ".join(page.extract_text() for page in pages).split())
    mean = f"{finished.summary['rho'][0]:.3f}"
    parts = ["Cohort", "The flow of records", "by wave and condition", "The worst record,"]
    parts += ["The median record,", "ECG-timed", "Sweeps", "rho by group", "Methods"]
    for text in (*parts, mean, INFERRED_NOTICE):
        assert text in html
        assert text in pdf


def test_every_record_ends_in_results_or_exclusions(cohort, tmp_path, no_reports):
    good = ppg2ecg.read(cohort / "b")
    flat = np.zeros(len(good.ppg))
    write_recording(replace(good, ecg=None), tmp_path / "no-ecg.hea")
    write_recording(replace(good, ecg=replace(good.ecg, values=flat)), tmp_path / "flat-ecg.hea")
    write_recording(replace(good, ppg=replace(good.ppg, values=flat)), tmp_path / "flat-ppg.hea")
    (tmp_path / "junk.mat").write_bytes(bytes(range(256)))
    names = [cohort / "b", cohort / "b", "no-ecg", "flat-ecg", "flat-ppg", "junk.mat", "absent"]
    rows = [f"{name},s{number}," for number, name in enumerate([*names, "unwanted"])]
    (tmp_path / "list.csv").write_text("\n".join(["record,subject,fs", *rows, "odd,s,fast"]))
    both = [Experiment(modes=["sd", "si"]), Experiment(protocol="paper")]
    study = replace(PERSONAL, experiment=both, records="[!u]*")
    done = run_study(study, tmp_path / "list.csv", tmp_path / "out")

    assert dict(zip(done.exclusions["record"], done.exclusions["stage"], strict=True)) == {
        "b#2": "listing",
        "odd": "listing",
        "unwanted": "selection",
        "no-ecg": "reading",
        "junk": "reading",
        "absent": "reading",
        "flat-ecg": "reference",
    }
    assert "no ECG channel" in done.exclusions.set_index("record")["reason"]["no-ecg"]
    assert not done.exclusions["reason"].str.contains("--ecg").any()
    assert set(done.results["record"]) == {"b", "flat-ppg"}
    refused = done.results[done.results["record"] == "flat-ppg"]
    assert len(refused) == 9
    assert refused["refused"].all() and refused["note"].all() and not refused["rho"].any()
    headline = done.summary.iloc[0]
    assert (headline["records"], headline["refused"]) == (2, 1)
    assert headline["rho"] == pytest.approx(done.results["rho"][0] / 2)
    assert [path.name for path in (tmp_path / "out/models").iterdir()] == ["b.model"]


def test_a_study_in_which_nothing_is_scored_says_why(cli, tmp_path):
    (tmp_path / "manifest.csv").write_text("record,subject\nabsent.hea,s\n")
    run = cli("study", "manifest", "--data", tmp_path, "--out", tmp_path / "out")
    assert (run.status, "No record could be scored" in run.err) == (0, True)
    assert "absent.hea" in (tmp_path / "out/report.html").read_text("utf-8")
    assert {"record", "rho"} <= set(pd.read_csv(tmp_path / "out/results.csv"))


def test_strips_of_the_paper_s_protocol_are_labelled(cohort, tmp_path, monkeypatch):
    documents = []
    monkeypatch.setattr(output, "render", lambda document, name: documents.append(document) or b"")
    run_study(
        replace(PERSONAL, records="b", experiment=Experiment(protocol="paper")), cohort, tmp_path
    )
    (strip,) = next(s for s in documents[0].sections if "worst" in s.title).blocks
    assert "ECG-timed" in strip.caption
    true, inferred = (line.get_ydata() for line in strip.figure.axes[0].lines[:2])
    assert pd.Series(true).corr(pd.Series(inferred)) > 0.9


def test_a_record_that_no_mode_can_score_is_excluded(cohort, tmp_path, no_reports):
    done = run_study(replace(PERSONAL, experiment=Experiment(modes="days")), cohort, tmp_path)
    assert set(done.results["record"]) == {"a2"}
    assert list(done.exclusions["stage"]) == 3 * ["splitting"]


@pytest.fixture
def scored(monkeypatch):
    """The names of the records that are scored afresh."""
    names, score = [], work.score_record

    def spy(entry, *arguments):
        names.append(entry.name)
        return score(entry, *arguments)

    monkeypatch.setattr(work, "score_record", spy)
    return names


def test_only_what_changed_is_computed_again(cohort, tmp_path, scored, no_reports):
    data, out = shutil.copytree(cohort, tmp_path / "data"), tmp_path / "out"
    first = run_study(PERSONAL, data, out).results

    def again(study=PERSONAL):
        scored.clear()
        return run_study(study, data, out).results

    assert again(replace(PERSONAL, title="Another title")).equals(first)
    assert scored == []
    max((out / "cache").iterdir(), key=lambda path: path.stat().st_size).write_bytes(b"PK cut")
    assert again().equals(first)
    assert len(scored) == 1
    write_recording(ppg2ecg.simulate(80, fs=125, seed=9), data / "b.hea")
    assert rho(again(), record="b", method="ridge") != rho(first, record="b", method="ridge")
    assert scored == ["b"]
    again(replace(PERSONAL, calibration=0.5, records="a*"))
    assert scored == ["a1", "a2"]
    assert sorted(path.name for path in (out / "models").iterdir()) == ["a1.model", "a2.model"]
    assert len(list(out.glob("cache/*.task"))) == 4


def test_shared_models_follow_a_change_in_another_record(cohort, tmp_path, no_reports):
    data = shutil.copytree(cohort, tmp_path / "data")
    study = replace(PERSONAL, experiment=Experiment(protocol="paper", modes="loso"))
    first = run_study(study, data, tmp_path / "out").results
    write_recording(ppg2ecg.simulate(80, fs=125, seed=9), data / "b.hea")
    resumed = run_study(study, data, tmp_path / "out").results
    assert rho(resumed, record="c", method="ridge") != rho(first, record="c", method="ridge")
    assert resumed.equals(run_study(study, data, tmp_path / "fresh").results)


def test_a_failed_task_is_shown_and_tried_again(cohort, tmp_path, monkeypatch, no_reports):
    score = work.score_record

    def failing(entry, *arguments):
        if entry.name == "b":
            raise MemoryError("no room")
        return score(entry, *arguments)

    with monkeypatch.context() as patch, pytest.warns(SignalWarning, match="no room"):
        patch.setattr(work, "score_record", failing)
        assert rho(run_study(PERSONAL, cohort, tmp_path).results, record="b", method="ridge") == 0
    assert rho(run_study(PERSONAL, cohort, tmp_path).results, record="b", method="ridge") > 0.8


def test_names_stay_text_and_inside_the_folder(cli, cohort, tmp_path):
    names = ["../../up", "=1+1<script>", "Пациент $x$", str(tmp_path / "absolute")]
    records = [cohort / name for name in ("a1", "a2", "b", "c")]
    manifest = pd.DataFrame({"record": records, "name": names, "subject": names, "group": names})
    manifest.to_csv(tmp_path / "list.csv", index=False)
    (tmp_path / "s.toml").write_text("cohort='manifest'\n[[experiment]]\n")
    out = tmp_path / "deep/out"
    run = cli("study", tmp_path / "s.toml", "--data", tmp_path / "list.csv", "--out", out)
    assert (run.status, INFERRED_NOTICE in run.out) == (0, True)
    assert {path.parent for path in tmp_path.rglob("*.model")} == {out / "models"}
    assert len(list((out / "models").iterdir())) == 4
    assert list(load_results(out).tables["included"]["record"]) == names
    assert pd.read_csv(out / "results.csv")["record"][3] == "'=1+1<script>"
    html = (out / "report.html").read_text("utf-8")
    assert "<script>" not in html and "=1+1&lt;script&gt;" in html
    pdf = "".join(page.extract_text() for page in PdfReader(out / "report.pdf").pages)
    assert "=1+1<script>" in pdf and "Пациент $x$" in pdf


@pytest.mark.parametrize(
    ("study", "data", "options", "message"),
    [
        ("capnobase", ".", {}, "holds no record of the cohort"),
        ("capnobase", "manifest.csv", {}, "is a file"),
        ("manifest", "absent", {}, "no such folder"),
        ("manifest", ".", {"jobs": 0}, "--jobs is 0"),
        (replace(PERSONAL, groups="z"), ".", {}, "the groups: x, y"),
    ],
)
def test_a_study_that_cannot_start_writes_nothing(cohort, tmp_path, study, data, options, message):
    with pytest.raises(InputError, match=message):
        run_study(study, cohort / data, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_real_records_of_one_patient_are_scored_across_days(data, tmp_path, no_reports):
    experiment = Experiment(modes=["sd", "days", "loso"])
    study = Study(cohort="bidmc", records=["bidmc01", "bidmc0[67]"], experiment=experiment)
    done = run_study(study, data / "bidmc", tmp_path)
    assert done.tables["included"]["subject"].tolist() == ["s01182", "s03386", "s03386"]
    assert set(done.results.query("mode == 'days'")["record"]) == {"bidmc07"}
    assert done.summary["rho"][0] > 0.6


def test_the_examples_run(cohort, tmp_path, capsys, no_reports):
    examples = Path(__file__).parents[2] / "examples"
    assert read_study(examples / "study.toml").cohort == "manifest"
    runpy.run_path(str(examples / "study.py"))["main"](cohort, tmp_path)
    assert "30.0" in capsys.readouterr().out
    assert set(load_results(tmp_path).tables["sweeps"]["prior"]) == {False, True}


def test_tables_are_the_same_from_python_and_the_command_line(cli, cohort, tmp_path, no_reports):
    (tmp_path / "no-rate.csv").write_text("ppg,ecg\n" + "1,2\n3,4\n" * 50)
    (tmp_path / "manifest.csv").write_text(f"record,subject\nno-rate.csv,s\n{cohort / 'b'},t\n")
    (tmp_path / "s.toml").write_text("cohort = 'manifest'")
    done = run_study(tmp_path / "s.toml", tmp_path, tmp_path / "python")
    cli("study", tmp_path / "s.toml", "--data", tmp_path, "--out", tmp_path / "shell")
    assert "in a manifest's column fs" in done.exclusions["reason"][0]
    for name, table in load_results(tmp_path / "shell").tables.items():
        assert table.equals(done.tables[name]), name


def test_a_manifest_takes_the_ecg_from_a_second_file(tmp_path, no_reports):
    both, other = ppg2ecg.simulate(150, fs=125), ppg2ecg.simulate(150, fs=125, rate_bpm=90, seed=4)
    pd.DataFrame(
        {"timestamp_ms": 1644346506408 + 8 * np.arange(len(both.ppg)), "ppg": both.ppg.values}
    ).to_csv(tmp_path / "ppg.csv", index=False)
    for name, subject in (("own", both), ("other", other)):
        strap = ppg2ecg.Signal(subject.ecg.crop(9).values, 125.05, "ECG", "mV")
        write_recording(ppg2ecg.Recording(ecg=strap), tmp_path / f"{name}.hea")
    rows = ["name,record,subject,ecg_from", "good,ppg.csv,s,own.hea", "mixed,ppg.csv,t,other.hea"]
    (tmp_path / "manifest.csv").write_text("\n".join(rows))
    ours = run_study(PERSONAL, tmp_path, tmp_path / "out").results.query("method == 'ridge'")
    alone = ppg2ecg.evaluate(tmp_path / "ppg.csv", ecg_from=tmp_path / "own.hea").to_dict()
    assert ours["rho_shifted"].tolist() == [pytest.approx(alone["rho_shifted"]), 0]
    assert alone["rho_shifted"] > 0.9 and ours["refused"].tolist() == [False, True]
