import pytest
from hypothesis import given, strategies as st

from cohorts import Experiment, Study, read_study
from cohorts.config.conditions import conditions_of
from cohorts.config.definition import SHIPPED
from ppg2ecg import InputError, SignalWarning
from ppg2ecg.choices import METHODS, SEGMENTATIONS
from ppg2ecg.cycles import segments
from ppg2ecg.models.training import fitting

TEXT = 'title = "Köln"\ncohort = "bidmc"\n[[experiment]]\nmodes = ["sd", "loso"]\n'


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_studies_load(name):
    assert read_study(name).cohort == name


def test_capnobase_holds_the_whole_of_table_5_1():
    conditions = conditions_of(read_study("capnobase"))
    found = {(c.mode, c.segmentation, c.method) for c in conditions if not c.coefficients}
    methods = ("ols", "ridge", "lasso")
    assert found >= {(a, b, c) for a in ("sd", "si") for b in ("r2r", "sr") for c in methods}
    assert (conditions[0].protocol, conditions[0].mode) == ("ppg-only", "sd")


def test_the_names_are_those_of_the_library():
    assert set(METHODS) == set(fitting.METHODS)
    assert set(SEGMENTATIONS) == set(segments.SEGMENTATIONS)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_equals_the_same_in_python(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(TEXT, encoding, newline="\r\n")
    expected = Study(title="Köln", cohort="bidmc", experiment=Experiment(modes=("sd", "loso")))
    assert read_study(tmp_path / "s.toml") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('cohrot = "bidmc"', "no key 'cohrot'. Did you mean 'cohort'"),
        (TEXT + 'method = "ols"', r"under \[experiment\]. Did you mean 'methods'"),
        ('modes = "sd"\n' + TEXT, r"Did you mean 'modes' under \[experiment\]"),
        (TEXT + "seed = 1", "go above the first table"),
        (TEXT + 'methods = ["rigde"]', "Did you mean 'ridge'"),
        (TEXT + "methods = []", "methods is empty"),
        (TEXT + "coefficients = [4]", 'belongs to protocol = "paper"'),
        (TEXT + "calibration_s = [2]", "between 10 and"),
        ("calibration = 80\n" + TEXT, "between 0.05 and 0.95"),
        ("calibration = 1" + 400 * "0" + "\n" + TEXT, "must be a number"),
        ("folds = true\n" + TEXT, "must be a whole number"),
        (TEXT + "[mimic]\nstretches = 1", "no effect on the cohort 'bidmc'"),
        ('title = "T"', "'cohort' is missing"),
        ("cohort = bidmc", "not valid TOML.*line 1"),
        ('title = "C:\\Users"', "single quotes"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_mistake_names_the_file_and_the_remedy(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=rf"s\.toml.*{message}"):
        read_study(tmp_path / "s.toml")


def test_a_code_page_is_warned_of(tmp_path):
    (tmp_path / "s.toml").write_text(TEXT, "cp1252")
    with pytest.warns(SignalWarning, match="not UTF-8"):
        assert read_study(tmp_path / "s.toml").title == "Köln"


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'capnobase'"):
        read_study("capnobse")


def test_paths_are_relative_to_the_file(tmp_path):
    (tmp_path / "s.toml").write_text('cohort = "mimic3"\n[mimic]\nclinical = "tables"')
    assert read_study(tmp_path / "s.toml").mimic.clinical == str(tmp_path / "tables")


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@given(st.integers(0, 300), st.binary(max_size=6))
def test_a_damaged_file_raises_only_our_error(tmp_path, place, junk):
    text = SHIPPED["mimic3"].read_bytes()
    (tmp_path / "s.toml").write_bytes(text[:place] + junk + text[place + 3 :])
    try:
        assert read_study(tmp_path / "s.toml").cohort == "mimic3"
    except InputError as error:
        assert "s.toml" in str(error)
