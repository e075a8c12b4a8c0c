from collections import Counter

import pandas as pd
import pytest

from cohorts.datasets.adapters import ADAPTERS
from cohorts.datasets.manifests import read_manifest
from ppg2ecg import InputError, SignalWarning


@pytest.mark.parametrize(
    ("cohort", "place", "first", "subject"),
    [
        ("capnobase", "capnobase", "0009_8min", "0009"),
        ("bidmc", "bidmc", "bidmc01", "s01182"),
        ("mimic3", "formats", "p000878-2137-10-26-16-57", "p000878"),
        ("ubfc", "ubfc", "subject10", "subject10"),
    ],
)
def test_real_sets_are_listed_with_their_subjects(data, cohort, place, first, subject):
    entries = {entry.name: entry for entry in ADAPTERS[cohort].find(data / place)}
    assert entries[first].subject == subject
    assert not any(entry.problem for entry in entries.values())
    assert "bidmc01n" not in entries


def test_real_groups_and_repeated_patients(data):
    subjects = {e.name: e.subject for e in ADAPTERS["bidmc"].find(data / "bidmc")}
    assert len({subjects[f"bidmc{n}"] for n in (20, 21, 22, 23)}) == 1
    for entry in ADAPTERS["perform-af"].find(data / "perform-af"):
        assert entry.group == ("non-af" if "non_af" in entry.name else "af")
    alarms = Counter((e.name[0], e.group) for e in ADAPTERS["challenge2015"].find(data))
    assert {("a", "asystole"), ("b", "bradycardia")} <= set(alarms)
    for entry in ADAPTERS["mimic4"].find(data / "mimic4"):
        assert f"/{entry.subject}/" in entry.path and entry.date


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def test_both_layouts_of_ubfc(tmp_path):
    touch(tmp_path, "DATASET_1/5-gt/vid.avi", "DATASET_1/5-gt/gtdump.xmp", "half/vid.avi")
    touch(tmp_path, "DATASET_2/subject1/vid.avi", "DATASET_2/subject1/ground_truth.txt")
    first, second, half = ADAPTERS["ubfc"].find(tmp_path)
    assert (first.name, second.name) == ("5-gt", "subject1")
    assert first.reference.endswith("gtdump.xmp") and second.reference.endswith("ground_truth.txt")
    assert "no ground_truth.txt" in half.problem


def test_pure_knows_its_subjects(tmp_path):
    touch(tmp_path, "01-01/01-01.json", "01-01/01-01/Image1.png", "01-02.json", "01-02/Image1.png")
    found = {(e.name, e.subject, e.group, e.path) for e in ADAPTERS["pure"].find(tmp_path)}
    assert found == {
        ("01-01", "01", "steady", str(tmp_path / "01-01/01-01")),
        ("01-02", "01", "talking", str(tmp_path / "01-02")),
    }


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("record,subject,weight,label\nday/é.csv,007,70.5,af\n", "utf-8"),
        (
            "My cohort\r\nRecord; Subject ;Weight (kg);LABEL\r\nday\\é.csv;007;70,5;af\r\n;;;",
            "utf-8-sig",
        ),
        ('record\tsubject\tweight\tgroup\n"day/é.csv"\t007\t70.5\taf\n', "utf-16"),
        ("", "xlsx"),
    ],
)
def test_a_manifest_however_it_was_saved(tmp_path, text, encoding):
    path = tmp_path / f"manifest.{'csv' if text else 'xlsx'}"
    if text:
        path.write_bytes(text.encode(encoding))
    else:
        row = {"record": "day/é.csv", "subject": "007", "weight": 70.5, "group": "af"}
        pd.DataFrame([row]).to_excel(path, index=False)
    (entry,) = read_manifest(tmp_path)
    assert (entry.name, entry.subject, entry.weight, entry.group) == ("é", "007", 70.5, "af")
    assert entry.path == str(tmp_path / "day/é.csv")


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("a,,,", "subject is empty"),
        ("a,s,01/02/2024,", "2024-03-31"),
        ('a,s,,"1,000"', "ambiguous"),
    ],
)
def test_a_bad_row_is_set_aside_with_its_reason(tmp_path, row, problem):
    (tmp_path / "manifest.csv").write_text(f"record,subject,date,fs\n{row}\nb,s,2024-01-02,125\n")
    bad, good = read_manifest(tmp_path)
    assert problem in bad.problem
    assert (good.problem, good.fs, good.date) == (None, 125, "2024-01-02T00:00:00")


def test_misspelt_columns(tmp_path):
    (tmp_path / "manifest.csv").write_text("record,subjet\na,s\n")
    with pytest.raises(InputError, match="'subjet' misspelt"):
        read_manifest(tmp_path)
    (tmp_path / "manifest.csv").write_text("record,subject,wieght\na,s,3\n")
    with pytest.warns(SignalWarning, match="Did you mean 'weight'"):
        read_manifest(tmp_path)


def test_one_subject_is_not_taken_for_two(tmp_path):
    text = "record,subject\na,Zo\u00eb K\nb,Zoe\u0308\u00a0K\nc,007\nd,7\n"
    (tmp_path / "manifest.csv").write_text(text, "utf-8")
    with pytest.warns(SignalWarning, match="007, 7 look alike"):
        assert len({entry.subject for entry in read_manifest(tmp_path)}) == 3


def test_a_point_beside_decimal_commas_is_not_guessed(tmp_path):
    (tmp_path / "manifest.csv").write_text("record;subject;start\na;s;1.200\nb;s;0,5\n")
    bad, good = read_manifest(tmp_path)
    assert ("ambiguous" in bad.problem, good.start) == (True, 0.5)


def test_two_devices_are_paired_by_their_folder(tmp_path):
    for name in ("a01-seated/ppg.csv", "a01-seated/ecg.csv", "b02-walking/ppg.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("timestamp_ms,x\n1644346506408,88\n")
    whole, half = ADAPTERS["two-devices"].find(tmp_path)
    assert (whole.subject, whole.group, whole.date) == ("a", "seated", "2022-02-08T18:55:06")
    assert [path.name for path in whole.files()] == ["ppg.csv", "ecg.csv"]
    assert "no ecg.csv" in half.problem
