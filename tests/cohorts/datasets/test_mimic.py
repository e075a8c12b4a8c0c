import gzip
from dataclasses import replace

import numpy as np
import pytest

from cohorts import Experiment, Mimic, Study, read_study, run_study
from cohorts.datasets import mimic_tables
from cohorts.datasets.entries import Entry
from ppg2ecg import InputError, SignalWarning, simulate
from ppg2ecg.io.writers import write_recording

TABLES = {
    "PATIENTS": "SUBJECT_ID,GENDER,DOB\n20,F,2100-01-01 00:00:00\n30,M,1850-01-01 00:00:00\n",
    "ADMISSIONS": "SUBJECT_ID,HADM_ID,ADMITTIME,DISCHTIME\n"
    "20,1,2150-01-01 10:00:00,2150-01-09 10:00:00\n"
    "20,2,2160-01-01 10:00:00,2160-01-09 10:00:00\n"
    "30,3,2150-01-01 10:00:00,2150-01-09 10:00:00\n",
    "DIAGNOSES_ICD": "SUBJECT_ID,HADM_ID,SEQ_NUM,ICD9_CODE\n"
    "20,1,10,4280\n20.0,1.0,2.0,0389\n20,1,1,V1582\n20,2,1,41071\n30,3,1,389\n30,3,,\n",
}


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "tables").mkdir()
    for name, text in TABLES.items():
        (tmp_path / f"tables/{name}.csv.gz").write_bytes(gzip.compress(text.encode()))
    return tmp_path / "tables"


def described(folder, subject, date, groups=mimic_tables.DISEASE_GROUPS):
    entry = Entry(name="r", subject=subject, path="", date=date)
    tables = mimic_tables.find_tables(folder)
    return mimic_tables.join([entry], tables, mimic_tables.read_disease_groups(groups))[0]


@pytest.mark.parametrize(
    ("subject", "date", "group", "diagnoses", "age"),
    [
        ("p000020", "2150-01-02T00:00", "sepsis", "sepsis chf", 50),
        ("p000020", "2160-01-01T02:00", "nstemi", "nstemi", 60),
        ("p000020", "2155-01-01T00:00", "unmatched", None, None),
        ("p000030", "2150-01-02T00:00", "other", None, 90),
        ("p000040", "2150-01-02T00:00", "unmatched", None, None),
    ],
)
def test_the_join_goes_by_admission_and_priority(tables, subject, date, group, diagnoses, age):
    entry = described(tables, subject, date)
    assert (entry.group, entry.diagnoses, entry.age) == (group, diagnoses, age)


def test_primary_only_ignores_secondary_codes_and_both_rules_are_counted(tables):
    dates = ("2150-01-02", "2160-01-02")
    entries = [Entry(name=date, subject="p000020", path="", date=date) for date in dates]
    groups = mimic_tables.read_disease_groups()
    joined = mimic_tables.join(entries, mimic_tables.find_tables(tables), groups, primary_only=True)
    assert [(e.group, e.category) for e in joined] == [("other", "other"), ("nstemi", "cardiac")]
    counts = mimic_tables.count_groups(joined, groups).query("group == 'all'")
    assert counts[["category", "records_by_primary", "records_by_any"]].to_numpy().tolist() == [
        ["cardiac", 1, 1],
        ["non-cardiac", 0, 1],
        ["other", 1, 0],
    ]
    assert read_study("mimic3").mimic.primary_only


def test_the_groups_can_be_edited(tables):
    (tables / "mine.csv").write_text("group,category,icd9\nheart,cardiac,428.*\n")
    assert described(tables, "p000020", "2150-01-02", tables / "mine.csv").group == "heart"
    (tables / "mine.csv").write_text("group,category,icd9\nsepsis,other,38\n")
    with pytest.raises(InputError, match="leading zeros"):
        mimic_tables.read_disease_groups(tables / "mine.csv")


def test_a_missing_table_is_named(tables):
    (tables / "ADMISSIONS.csv.gz").unlink()
    with pytest.raises(InputError, match=r"no ADMISSIONS\.csv"):
        mimic_tables.find_tables(tables)


def write_record(folder, name, lead="II"):
    """A multi-segment record: 40 s without a PPG, 40 s of noise for a PPG, a gap, then 100 s."""
    folder.mkdir(parents=True, exist_ok=True)
    whole = simulate(180, fs=125, seed=len(name))
    whole = replace(whole, ppg=replace(whole.ppg, name="PLETH"), ecg=replace(whole.ecg, name=lead))
    whole.ppg.crop(40, 80).values[:] = np.random.default_rng(0).normal(size=5000)
    parts = [replace(whole.crop(0, 40), ppg=None), whole.crop(40, 80), whole.crop(80)]
    stem = f"3{name[1:7]}"
    for number, part in enumerate(parts, 1):
        write_recording(part, folder / f"{stem}_000{number}.hea")
    layout = f"{stem}_layout 2 125 0\n~ 0 1/mV 16 0 0 0 0 {lead}\n~ 0 1/au 16 0 0 0 0 PLETH\n"
    (folder / f"{stem}_layout.hea").write_text(layout)
    (folder / f"{name}.hea").write_text(
        f"{name}/5 2 125 23750\n{stem}_layout 0\n{stem}_0001 5000\n{stem}_0002 5000\n"
        f"~ 1250\n{stem}_0003 12500\n"
    )


STUDY = Study(
    cohort="mimic3", mimic=Mimic(stretch_s=40), experiment=Experiment(protocol="paper", modes="sd")
)


def test_the_collector_takes_good_stretches_of_lead_ii(tmp_path, tables, no_reports):
    write_record(tmp_path / "p00/p000020", "p000020-2150-01-02-00-00")
    write_record(tmp_path / "p00/p000030", "p000030-2150-01-02-00-00", lead="V")
    done = run_study(STUDY, tmp_path, tmp_path / "out")
    taken = done.tables["included"][["record", "subject", "start", "end", "group"]]
    assert taken.to_numpy().tolist() == [
        ["p000020-2150-01-02-00-00", "p000020", 90, 130, "sepsis"],
        ["p000020-2150-01-02-00-00+2", "p000020", 130, 170, "sepsis"],
    ]
    assert done.summary["rho"][0] > 0.9
    counts = done.tables["disease_counts"].set_index("group").loc["sepsis"]
    assert (counts["records_by_primary"], counts["records_by_any"]) == (0, 2)
    assert done.exclusions["stage"].tolist() == ["stretches"]
    assert "no lead II" in done.exclusions["reason"][0]


def test_without_tables_there_are_no_groups(tmp_path, no_reports):
    write_record(tmp_path, "p000020-2150-01-02-00-00")
    with pytest.warns(SignalWarning, match="no disease group"):
        assert not run_study(STUDY, tmp_path, tmp_path / "out").results["group"].any()
    with pytest.raises(InputError, match="holds no PATIENTS"):
        run_study(replace(STUDY, groups="chf"), tmp_path, tmp_path / "out")


def test_a_record_named_after_a_patient_of_the_real_demo(data, tmp_path, no_reports):
    write_record(tmp_path, "p010006-2164-10-24-08-00")
    mimic = Mimic(stretch_s=40, stretches=1, clinical=data / "mimic3-clinical-demo")
    done = run_study(replace(STUDY, mimic=mimic), tmp_path, tmp_path / "out")
    (row,) = done.tables["included"].to_dict("records")
    assert (row["group"], row["category"], row["sex"], row["age"]) == (
        "sepsis",
        "non-cardiac",
        "F",
        70.6,
    )
