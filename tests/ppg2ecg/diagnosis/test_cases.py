import pandas as pd
import pytest

from ppg2ecg import InputError
from ppg2ecg.diagnosis import read_labels

PLAIN = "record,subject,label\nin/a.csv,007,AF\nb,7,Sinus é\n"


def facts(path):
    return [
        (c.record.relative_to(path.parent).as_posix(), c.subject, c.label)
        for c in read_labels(path)
    ]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode(),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        ("Our study\n\n" + PLAIN.replace(",", ";") + ";;\n").encode(),
        ',"Label", Subject ,RECORD\n0,AF,007,in\\a.csv\n1, Sinus é ,7,b\n'.encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    (path := tmp_path / "labels.csv").write_bytes(content)
    assert facts(path) == [("in/a.csv", "007", "AF"), ("b", "7", "Sinus é")]


def test_a_workbook_with_numbers_for_names(tmp_path):
    frame = pd.DataFrame({"record": [101, 102], "subject": [1, 2], "label": [0, 1]})
    frame.to_excel(path := tmp_path / "labels.xlsx")
    assert facts(path) == [("101", "1", "0"), ("102", "2", "1")]


def test_a_rows_options_win_over_the_defaults(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("record;subject;label;Start (s);fs;ppg\n/a;1;x;1,5;;IR\nb;2;y;;62,5;\n")
    first, second = read_labels(path, fs=125)
    assert first.record.as_posix().endswith("/a") and tmp_path not in first.record.parents
    assert (first.options, second.options) == ({"start": 1.5, "fs": 125, "ppg": "IR"}, {"fs": 62.5})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("record,subject,label\n", "no record"),
        ("record,subject,lable\na,1,x\n", "'lable' misspelt"),
        ("record,subject,label\na,1,x\nb,,y\n", "Row 2 under the header has no subject"),
        ("record,subject,label\na,1,x\nb,2,#N/A\n", "missing value"),
        ("record,subject,label\na,1,AF\nb,2,af\n", "'AF' and 'af' differ only in case"),
        ("record,subject,label\na,1,AF\nb,2,AF.\n", "'AF' and 'AF.'"),
        ("record,subject,label\na,P1,x\nb,p1,y\n", "'P1' and 'p1'"),
        ("record,subject,label,end (min)\na,1,x,5\n", "must be in s"),
        ("record,subject,label,end\na,1,x,soon\n", "soon"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, words):
    (path := tmp_path / "labels.csv").write_text(text)
    with pytest.raises(InputError, match=words) as error:
        read_labels(path)
    assert str(path) in str(error.value)
