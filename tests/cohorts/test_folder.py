import errno
import hashlib
import json
import os
import shutil
import signal
from dataclasses import replace

import pytest
from hypothesis import given, strategies as st

from cohorts import Experiment, Study, folder, load_results, run_study, runner
from cohorts.execution.cache import Cache
from ppg2ecg import InputError, SignalWarning

pytestmark = pytest.mark.usefixtures("no_reports")
SMALL = Study(cohort="manifest", records="b")

VERSION_1 = {
    "results.csv": "record,subject,protocol,mode,segmentation,method,rho,rrmse,group,refused,note\n"
    "'=a,007,ppg-only,sd,upstroke,ridge,0.75,0.5,,False,\n",
    "exclusions.csv": "record,subject,stage,reason,path\nNA,2,reading,It is flat.,/data/NA\n",
    "included.csv": "record,subject,model\n'=a,007,models/_a-0f0f0f0f.model\n",
}
VERSION_1_SETTINGS = """{
 "cohort": "mimic3", "title": "T", "records": [], "groups": ["chf"], "calibration": 0.8,
 "folds": 50, "pool_by": "none", "seed": 0, "comparison": [],
 "experiment": [{"protocol": "paper", "modes": ["si"], "methods": ["ols"], "segmentations": ["sr"],
                 "coefficients": [4], "calibration_s": []}],
 "mimic": {"stretches": 2, "stretch_s": 300.0, "clinical": "", "disease_groups": ""}
}"""


@pytest.fixture
def stored(tmp_path):
    """A folder as the first release wrote it. It must load for ever."""
    for name, text in VERSION_1.items():
        (tmp_path / name).write_bytes(text.encode())
    index = {"kind": "study", "version": 1, "settings": json.loads(VERSION_1_SETTINGS)}
    index["files"] = {n: hashlib.sha256(text.encode()).hexdigest() for n, text in VERSION_1.items()}
    (tmp_path / "study.json").write_text(json.dumps(index))
    return tmp_path


def edit(place, **changes):
    index = json.loads((place / "study.json").read_text())
    (place / "study.json").write_text(json.dumps(index | changes))


def contents(place):
    files = [
        p for p in place.rglob("*") if p.is_file() and "cache" not in p.relative_to(place).parts
    ]
    return {path: path.read_bytes() for path in files}


def test_a_version_1_folder_loads(stored):
    loaded = load_results(stored)
    assert loaded.results.loc[0, ["record", "subject", "rho"]].tolist() == ["=a", "007", 0.75]
    assert loaded.exclusions["record"].tolist() == ["NA"]
    assert loaded.study.mimic.stretches == 2
    assert loaded.study.experiment == (
        Experiment(protocol="paper", modes="si", methods="ols", segmentations="sr", coefficients=4),
    )


def test_a_version_1_folder_resumes_without_its_old_scores(stored, cohort):
    (stored / "cache").mkdir()
    (stored / "cache/0123.task").write_bytes(b"From the first release")
    done = run_study(SMALL, cohort, stored)
    assert set(done.results["record"]) == {"b"} and done.results["rho_shifted"].notna().all()
    assert not (stored / "cache/0123.task").exists()


def test_a_finished_study_is_at_home_in_a_notebook(finished, stored, tmp_path):
    first = finished.summary.iloc[0]
    assert len(repr(finished)) < 400 and f"{first['rho']:.3f}" in repr(finished)
    assert "ECG-timed" in finished._repr_html_()
    drawn = [line.get_xdata()[0] for line in finished.plot().axes[0].lines]
    assert drawn[:2] == [first["rho"], first["rho_shifted"]]
    assert finished.report(tmp_path / "copy.pdf").read_bytes().startswith(b"%PDF")
    assert len(load_results(stored).to_dataframe()) == 1


def test_today_s_folder_is_version_2(finished, design):
    index = json.loads((finished.folder / "study.json").read_text())
    assert (index["kind"], index["version"], finished.study) == ("study", 2, design)
    assert index["settings"].keys() >= json.loads(VERSION_1_SETTINGS).keys()
    columns = {
        "results": "record subject protocol mode segmentation method rho rrmse rho_p rho_qrs rho_t "
        "rrmse_p rrmse_qrs rrmse_t r_f1 r_error_ms qrs_ratio coverage group refused note",
        "exclusions": "record subject stage reason path",
        "included": "record subject path start end date group category diagnoses age weight sex "
        "duration_s warnings model",
        "summary": "protocol mode segmentation method records subjects refused rho rho_sd rho_low "
        "rho_high rrmse rrmse_sd rrmse_low rrmse_high",
        "comparisons": "protocol mode segmentation method against difference low high p p_holm",
        "sweeps": "record subject protocol mode method coefficients calibration_s prior rho",
        "sweeps_summary": "coefficients calibration_s prior rho rho_low rho_high",
        "prior_gains": "method calibration_s difference low high p p_holm",
    }
    for name, expected in columns.items():
        assert set(expected.split()) <= set(finished.tables[name])
    written = {path.relative_to(finished.folder).as_posix() for path in contents(finished.folder)}
    assert written == {"study.json", *index["files"]}


def test_a_newer_folder_is_neither_read_nor_overwritten(stored, cohort):
    edit(stored, version=3)
    before = contents(stored)
    with pytest.raises(InputError, match=r"version 3 study.*Upgrade"):
        load_results(stored)
    with pytest.raises(InputError, match="version 3 study"):
        run_study(SMALL, cohort, stored)
    assert contents(stored) == before


@pytest.mark.parametrize(
    "text", ["", "[]", '{"kind": "study", "version": 1}', "[" * 100_000], ids=len
)
def test_a_damaged_index_raises_our_error(stored, text):
    (stored / "study.json").write_text(text)
    with pytest.raises(InputError, match=r"study\.json.*damaged"):
        load_results(stored)


def test_a_table_of_another_run_is_noticed(stored):
    (stored / "results.csv").write_text(VERSION_1["results.csv"].replace("0.75", "0.95"))
    with pytest.warns(SignalWarning, match=r"results\.csv is not as the study wrote it"):
        load_results(stored)


def test_only_a_study_s_own_files_are_ever_removed(cohort, tmp_path):
    out = run_study(SMALL, cohort, tmp_path / "out").folder
    others = [tmp_path / "x.model", out / "notes.txt", out / "models/mine.model"]
    for path in others:
        path.write_text("mine")
    names = ["../x.model", "models/../../x.model", str(others[0]), "notes.txt", "models/b.model"]
    edit(out, files=dict.fromkeys(names, ""))
    run_study(replace(SMALL, records="c"), cohort, out)
    assert all(path.exists() for path in others)
    assert not (out / "models/b.model").exists()


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize("where", ["cache", "table", "flush"])
def test_a_full_disk_or_ctrl_c_leaves_the_last_study(cohort, tmp_path, monkeypatch, fault, where):
    run_study(SMALL, cohort, tmp_path)
    before, sync = contents(tmp_path), os.fsync

    def fail(*_):
        raise fault

    def fail_once_staged(handle):
        return fail() if any(tmp_path.glob(".partial-*/study.json")) else sync(handle)

    targets = {"cache": (Cache, "put", fail), "table": (runner, "write_table", fail)}
    monkeypatch.setattr(*targets.get(where, (os, "fsync", fail_once_staged)))
    with pytest.raises(type(fault)):
        run_study(replace(SMALL, records="c"), cohort, tmp_path)
    assert contents(tmp_path) == before


def test_ctrl_c_cannot_split_the_last_step(cohort, tmp_path, monkeypatch):
    move = os.replace

    def interrupted(source, target):
        move(source, target)
        if target == tmp_path.resolve() / "exclusions.csv":
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(os, "replace", interrupted)
    assert set(run_study(SMALL, cohort, tmp_path).results["record"]) == {"b"}


def test_the_manifest_is_never_overwritten(cohort, tmp_path):
    manifest = shutil.copy(cohort / "manifest.csv", tmp_path / "results.csv")
    with pytest.raises(InputError, match="is an input"):
        run_study(SMALL, manifest, tmp_path)


def test_two_studies_cannot_share_a_folder(cohort, tmp_path):
    with folder.claim(tmp_path, []), pytest.raises(InputError, match="Another study is running"):
        run_study(SMALL, cohort, tmp_path)


@given(st.sets(st.text() | st.sampled_from(["a", "A", "..", "NUL", "a/b", "a\\b", 300 * "x"])))
def test_each_record_gets_a_plain_file_of_its_own(names):
    files = folder.model_files(name for name in sorted(names) if name).values()
    assert len({file.lower() for file in files}) == len(names - {""})
    assert all(folder._MODEL.fullmatch(file) and len(file) < 110 for file in files)
    assert "models/NUL.model" not in files
