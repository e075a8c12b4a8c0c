import re
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import data as sets, running, tables
from benchmarks.registry import BENCHMARKS, named
from ppg2ecg.signal.ppg import network

ROOT = Path(__file__).parents[1]


def test_every_table_of_the_page_is_written_by_one_benchmark_and_is_narrow():
    places = tables.PLACE.findall(tables.PAGE.read_text("utf-8"))
    promised = [name for x in BENCHMARKS for name in x.tables.split()]
    assert sorted(name for name, _ in places) == sorted(promised)
    assert len(set(promised)) == len(promised)
    for name, table in places:
        assert 2 <= table.strip().splitlines()[1].count("---") <= 6, name


def test_every_script_is_listed_and_loads():
    scripts = ROOT.glob("benchmarks/*/*.py")
    runnable = {x.stem for x in scripts if "\ndef run(" in x.read_text("utf-8")}
    assert runnable == {x.name for x in BENCHMARKS}
    assert all(callable(x.load().run) for x in BENCHMARKS)


def test_a_table_replaces_its_own_place_alone(tmp_path):
    page, place = tmp_path / "page.md", "<!-- table: {} -->\n{}<!-- end -->\n".format
    page.write_text(place("a", "old\n") + "Words.\n" + place("b", "kept\n"))
    tables.write("a", [{"x": 1, "y": tables.percent([True, False])}], page)
    written = (
        place("a", "\n| x | y |\n|---|---|\n| 1 | 50 % |\n\n") + "Words.\n" + place("b", "kept\n")
    )
    assert page.read_text() == written
    with pytest.raises(ValueError, match="must hold one"):
        tables.write("c", [{"x": 1}], page)
    assert page.read_text() == written


def test_names_and_subjects_choose_benchmarks(capsys):
    assert [x.name for x in named(["video", "faces"])] == ["fingertips", "faces", "methods"]
    with pytest.raises(SystemExit):
        running.main(["wrists"])
    assert "no benchmark or subject wrists" in capsys.readouterr().err


def test_a_record_is_read_with_weights_that_did_not_learn_from_it(data):
    shipped = network.WEIGHTS
    used = {(x.fold, network.WEIGHTS.name) for x in sets.each("Watch", "Treadmill")}
    assert used == {(0, "without-0.npz"), (1, "without-1.npz"), (None, shipped.name)}
    assert shipped == network.WEIGHTS


def test_the_page_holds_what_a_benchmark_measures(data):
    command = [sys.executable, "-m", "benchmarks", "fingertips", "--print"]
    printed = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    rows = re.findall(r"^\| Mean rate.*", printed, re.MULTILINE)
    assert len(rows) == 2 and all(row in tables.PAGE.read_text("utf-8") for row in rows)


def test_the_readme_repeats_figures_of_the_page_and_links_to_files_that_exist():
    readme, page = (ROOT / "README.md").read_text("utf-8"), tables.PAGE.read_text("utf-8")
    results = readme[readme.index("\n## ") : readme.index("\n## Manual")]
    figures = re.findall(r"-?\d\.\d+ \(-?\d\.\d+\)|\d+(?:\.\d+)? %|\d\.\d+", results)
    assert len(figures) > 20 and [x for x in figures if f" {x} " not in page] == []
    assert [x for x in re.findall(r"\]\((.+?)\)", readme) if not (ROOT / x).exists()] == []
