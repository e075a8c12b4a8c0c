import csv
import unicodedata
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.io import read
from ppg2ecg.io.tables import read_table, table_times, write_table
from ppg2ecg.io.tables.table import read_rows

COLUMNS = ["record", "subject", "label"]
LABELS = pd.DataFrame(
    [["a b.hea", "007", "NA"], ["c.hea", "Zoë", "failure, acute"], ["d.hea", "1e3", ""]],
    columns=COLUMNS,
)
TEXT = LABELS.to_csv(index=False)
SAVED = {
    "plain": TEXT,
    "utf-16 with tabs": LABELS.to_csv(index=False, sep="\t").encode("utf-16"),
    "semicolons": LABELS.to_csv(index=False, sep=";").encode("utf-8-sig"),
    "all quoted": LABELS.to_csv(index=False, quoting=csv.QUOTE_ALL, lineterminator="\r\n"),
    "index": LABELS.to_csv(),
    "title and empty rows": f"Labels, second pass, final\n\n{TEXT},,\n\n",
    "capitals and spaces": TEXT.replace("record,subject,", " Record , SUBJECT,"),
    "decomposed accents": unicodedata.normalize("NFD", TEXT),
}


@pytest.mark.parametrize("form", SAVED)
def test_labels_stay_as_they_were_typed(saved, form):
    frame = read_table(saved(SAVED[form]), strings=True, required=COLUMNS)
    assert frame.to_dict("list") == LABELS.to_dict("list")


@pytest.mark.parametrize(("between", "mark"), [",.", ";,"])
def test_rows_made_by_hand_keep_their_lines(saved, between, mark):
    text = 'My notes\n\nAction|START_S|note\nadd|201_352|"two\nlines"\n\n||\nremove|300|\nend||\n'
    text = text.replace("|", between).replace("1_3", f"1{mark}3")
    frame = read_rows(saved(text), ["action"], numbers=["start_s", "end_s"])
    assert frame["action"].to_dict() == {4: "add", 8: "remove", 9: "end"}
    np.testing.assert_array_equal(frame["start_s"], [201.352, 300, np.nan])
    with pytest.raises(InputError, match=r"table\.csv.*'start_s' holds '5 min' in line 8"):
        read_rows(saved(text.replace("300", "5 min")), ["action"], numbers=["start_s"])


def test_labels_in_a_workbook(tmp_path):
    LABELS.to_excel(tmp_path / "labels.xlsx")
    frame = read_table(tmp_path / "labels.xlsx", strings=True, required=COLUMNS)
    assert frame.to_dict("list") == LABELS.to_dict("list")


def test_a_code_page_is_read_as_western_with_a_warning(saved):
    with pytest.warns(SignalWarning, match="not UTF-8"):
        assert read_table(saved(TEXT.encode("cp1252")), strings=True)["subject"][1] == "Zoë"


def test_a_file_name_keeps_its_own_spelling(saved):
    name = unicodedata.normalize("NFD", "Zoë.hea")
    assert read_table(saved(f"record,label\n{name},af\n"), strings=True)["record"][0] == name


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("record,subjet,label", "no column 'subject'.*Is 'subjet' misspelt"),
        ("record,label,subject,Label", "several columns named 'label'"),
    ],
)
def test_a_required_column_must_be_there_once(saved, header, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        read_table(saved(f"{header}\na,b,c\n"), strings=True, required=COLUMNS)


def test_a_colour_trace_keeps_its_uneven_times(saved):
    text = "Time [ms];R;G;B\n-;-;-;-\n500;170,5;140;130\n533;170,25;;130\n600;171;141;131\n"
    frame = read_table(saved(text), required=["r", "g", "b"])
    assert frame["r"].tolist() == [170.5, 170.25, 171]
    assert frame["g"].isna().tolist() == [False, True, False]
    np.testing.assert_allclose(table_times(frame), [0, 0.033, 0.1])
    assert table_times(frame[["r", "g"]]) is None


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "＝1", "'=1"])
def test_text_is_not_run_by_a_spreadsheet(tmp_path, text):
    frame = pd.DataFrame({text: [text, "-1.5"], "kind": pd.Categorical([text] * 2), "x": [-1.5, 2]})
    write_table(frame, tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [
            [f"'{text}", "kind", "x"],
            [f"'{text}", f"'{text}", "-1.5"],
            ["-1.5", f"'{text}", "2.0"],
        ]


WORDS = st.text("ab1=+-@'\",;|#% \n\téЖ脈", min_size=1, max_size=6).map(str.strip).filter(bool)


@settings(max_examples=60)
@given(st.lists(st.tuples(WORDS, WORDS, WORDS), min_size=1, max_size=5))
def test_any_text_comes_back(tmp_path, rows):
    write_table(pd.DataFrame(rows, columns=COLUMNS), tmp_path / "out.csv")
    frame = read_table(tmp_path / "out.csv", strings=True, required=COLUMNS)
    assert list(frame.itertuples(index=False, name=None)) == rows


@given(st.lists(st.tuples(st.integers(-(2**62), 2**62), st.floats(-1e300, 1e300)), min_size=1))
def test_any_numbers_come_back(tmp_path, rows):
    written = pd.DataFrame(rows, columns=["count", "value"])
    write_table(written, tmp_path / "out.csv")
    frame = read_table(tmp_path / "out.csv")
    assert frame["count"].tolist() == written["count"].tolist()
    np.testing.assert_allclose(frame["value"], written["value"], rtol=1e-12, atol=1e-300)


CELLS = ["time", "time_ms", "ppg", "index", "s", "", "-", "nan", "inf", "0", "1", "2", "0.5", "1,5"]
CELLS += ["1e308", "9" * 25, "0:01", "99:99", "2024-01-01 00:00", "1/2/24 0:00", '"', "#", "True"]


@settings(max_examples=120)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=3), min_size=1, max_size=6),
    st.sampled_from(",;\t "),
    st.sampled_from(["", "time,ppg\n"]),
    st.sampled_from([None, 125]),
)
def test_any_jumble_raises_only_our_error(saved, rows, delimiter, header, fs):
    path = saved(header.replace(",", delimiter) + "\n".join(map(delimiter.join, rows)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SignalWarning)
        with suppress(InputError):
            read(path, fs=fs)
        with suppress(InputError):
            table_times(read_table(path))
        with suppress(InputError):
            read_table(path, strings=True)
