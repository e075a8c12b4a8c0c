"""Tables of signals, as people and their devices save them."""

import codecs
import datetime
from contextlib import nullcontext

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.io import open_record, read


def rows(sample, pattern):
    """A line for each sample. The clock passes midnight and the month's end after two seconds."""
    start = datetime.datetime(2024, 1, 31, 23, 59, 58)
    return "".join(
        pattern.format(i=i, t=t, ms=8 * i, p=p, e=e, at=start + datetime.timedelta(seconds=t))
        + "\n"
        for i, (t, p, e) in enumerate(zip(sample.times, sample.ppg, sample.ecg, strict=True))
    )


def with_line(text, number, line):
    lines = text.split("\n")
    return "\n".join([*lines[:number], line, *lines[number + 1 :]])


@pytest.fixture(scope="module")
def clean(sample):
    return "time_s,ppg,ecg\n" + rows(sample, "{t},{p},{e}")


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: f"Größe in µV\n{text}".encode("cp1252"),
    "windows-1251": lambda text: f"Запись пульса\n{text}".encode("cp1251"),
    "shift-jis": lambda text: f"脈波の記録\n{text}".encode("cp932"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "cr cr lf": lambda text: text.replace("\n", "\r\r\n"),
    "no final newline": str.rstrip,
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "aligned spaces": lambda text: text.replace(",", "   ").replace("\n", "\n  "),
    "decimal commas": semicolons,
    "decimal commas and tabs": lambda text: semicolons(text).replace(";", "\t"),
    "decimal commas and spaces": lambda text: semicolons(text).replace(";", " "),
    "decimal commas in quotes": lambda text: (
        '"' + semicolons(text).rstrip().replace(";", '","').replace("\n", '"\n"') + '"\n'
    ),
    "capitals": str.upper,
    "stray spaces": lambda text: text.replace(",", " , ").replace("\n", " \n"),
    "typographic minus": lambda text: text.replace("-", "−"),
    "title": lambda text: f"Trial 3, left hand\n\nSubject,12\nAge,34\n,,\n{text}",
    "comments": lambda text: "# by hand, twice, today\n" + text.replace("\n2.0,", "\n# up\n2.0,"),
    "commented header": lambda text: f"# {text}",
    "separator line": lambda text: f"sep=,\n{text}",
    "units": lambda text: text.replace("ecg\n", "ecg\ns,a.u.,mV\n"),
    "dashes for units": lambda text: text.replace("ecg\n", "ecg\ns,-,-\n"),
    "unknown units": lambda text: text.replace("ecg\n", "ecg\nSekunden,Zählwert,Stufen\n"),
    "empty rows": lambda text: text.replace("\n2.0,", "\n\n,,\n  \n2.0,") + ",,\n\n",
    "empty last column": lambda text: text.replace("\n", ",\n"),
}


@pytest.mark.parametrize("change", RESAVED)
def test_the_same_table_saved_another_way(saved, sample, clean, change):
    doubt = pytest.warns(SignalWarning, match="'Stufen', an unknown unit")
    with doubt if change == "unknown units" else nullcontext():
        sample.check(read(saved(RESAVED[change](clean))))


TIMED = {
    "milliseconds": ("Time (ms),ppg", "{ms},{p}"),
    "microseconds": ("t_us,ppg", "{ms}000,{p}"),
    "unit below": ("time,ppg\nms,mV", "{ms},{p}"),
    "late start": ("time,ppg", "10{t:07.3f},{p}"),
    "epoch seconds": ("timestamp,ppg", "170000000{t:.3f},{p}"),
    "epoch milliseconds": ("timestamp,ppg", "170000000{ms:04},{p}"),
    "epoch nanoseconds": ("timestamp,ppg", "170000000{ms:04}000000,{p}"),
    "clock": ("time,ppg", "{at:%H:%M:%S.%f},{p}"),
    "clock in whole seconds": ("time,ppg", "{at:%H:%M:%S},{p}"),
    "am and pm": ("time,ppg", "{at:%m/%d/%Y %I:%M:%S.%f %p},{p}"),
    "day first": ("time,ppg", "{at:%d.%m.%Y %H:%M:%S.%f},{p}"),
    "month's name": ("time,ppg", "{at:%d-%b-%Y %H:%M:%S.%f},{p}"),
    "iso": ("time,ppg", "{at:%Y-%m-%dT%H:%M:%S.%f}Z,{p}"),
    "iso beside text": ("time,ppg,note", "{at:%Y-%m-%d %H:%M:%S.%f}+01:00,{p},at rest"),
    "date and time apart": ("Date,Time,PPG", "{at:%Y-%m-%d},{at:%H:%M:%S.%f},{p}"),
    "pandas' index": (",time,ppg", "{i},{t},{p}"),
    "pandas' time index": (",ppg", "0 days 00:00:0{t:.6f},{p}"),
    "R's row names": ('"time" "ppg"', '"{i}" {t} {p}'),
    "numpy": ("# time ppg", "{t:.18e} {p:.18e}"),
    "no header": ("", "{t:.3f},{p}"),
    "time last": ("ppg,time_s", "{p},{t}"),
    "a unit for a name": ("My,recording\ntime,ppg,V", "{t},{p},{e}"),
    "physionet": ("'Elapsed time','PLETH'\n'hh:mm:ss.mmm','NU'", "'0:{t:06.3f}',{p}"),
    "physionet in seconds": ("  Elapsed time\t  PLETH\n  (seconds)\t  (NU)", "{t:14.3f}\t{p:7}"),
    "physionet with dates": (
        "'Time and date','PLETH'\n'hh:mm:ss.mmm dd/mm/yyyy','NU'",
        "'[{at:%H:%M:%S.%f %d/%m/%Y}]',{p}",
    ),
    "physionet in samples": ("'sample interval','PLETH'\n'0.008 sec','NU'", "{i},{p}"),
    "a coarse and a fine clock": (
        "Phone timestamp;sensor timestamp [ns];ppg",
        "{at:%Y-%m-%dT%H:%M:%S};59961600{ms:04}000000;{p}",
    ),
    "the same time twice": ("ppg_time,ppg,ecg_time,ecg", "{t},{p},{t},{e}"),
    "rate in a comment": ("# fs: 125", "{p}"),
    "rate in a title": ("Sampling rate,125\nppg,ecg", "{p},{e}"),
    "empatica": ("1544027337.000000\n125.000000", "{p}"),
}


@pytest.mark.parametrize("form", TIMED)
def test_a_table_that_gives_its_own_rate(saved, sample, form):
    header, pattern = TIMED[form]
    sample.check(read(saved(f"{header}\n{rows(sample, pattern)}")), ["ppg"])


UNTIMED = {
    "one column": lambda values: values,
    "one column of decimal commas": lambda values: values.replace(".", ","),
    "named": lambda values: f"ppg\n{values}",
    "named, with decimal commas": lambda values: "ppg\n" + values.replace(".", ","),
    "a name that says nothing": lambda values: f"value\n{values}",
    "dash for a unit": lambda values: f"ppg\n-\n{values}",
    "notes above": lambda values: f"# Exported: today\n# Source: a ring\n{values}",
    "separator line": lambda values: f"sep=,\n{values}",
    "a mark in the second row": lambda values: (
        "ppg,event,by\n" + values.replace("\n", ",,\n").replace("0.356,,", "0.356,start,me", 1)
    ),
}


@pytest.mark.parametrize("form", UNTIMED)
def test_the_rate_is_asked_for_and_never_guessed(saved, sample, form):
    path = saved(UNTIMED[form](rows(sample, "{p}")))
    sample.check(read(path, fs=125), ["ppg"])
    with pytest.raises(InputError, match="Give it in Hz with `fs`"):
        read(path)


def test_a_lone_nameless_column_is_whichever_kind_is_asked_for(saved, sample):
    source = open_record(saved(rows(sample, "{e}")), fs=125)
    sample.check(source.read(kinds=["ecg"]), ["ecg"])
    assert source.read().ecg is None


def test_units_come_from_the_heading_or_the_row_below(saved, clean):
    assert read(saved(clean.replace("ecg", "ECG [µV]"))).ecg.units == "µV"
    recording = read(saved(clean.replace("ecg\n", "ecg\n(s),-,(mV)\n")))
    assert (recording.ppg.units, recording.ecg.units) == ("", "mV")


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "n/a", "#N/A", "-", "inf", "null"])
def test_an_empty_cell_is_a_gap_in_its_channel_alone(saved, clean, cell):
    recording = read(saved(with_line(clean, 126, f"1.0,{cell},0.5")))
    assert recording.ppg.gaps.tolist() == [[1.0, 1.008]]
    assert not len(recording.ecg.gaps)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("empty", ["", "NaN"])
def test_missing_first_samples_do_not_shift_the_rest(saved, sample, header, empty):
    values = np.where(sample.times < 1, np.nan, sample.ppg)
    text = pd.DataFrame({"ppg": values}).to_csv(index=False, header=header, na_rep=empty)
    np.testing.assert_array_equal(read(saved(text), fs=125).ppg.values, values)


def test_missing_rows_are_a_gap(saved, sample):
    frame = sample.frame.drop([50, *range(125, 250)])
    gaps = [[0.4, 0.408], [1.0, 2.0]]
    assert read(saved(frame.to_csv(index=False))).ppg.gaps.tolist() == gaps
    assert read(saved(frame[["ppg"]].to_csv()), fs=125).ppg.gaps.tolist() == gaps


def test_a_channel_in_every_fifth_row_has_its_own_rate(saved, sample):
    frame = sample.frame
    frame.loc[frame.index % 5 > 0, "ppg"] = np.nan
    recording = read(saved(frame.to_csv(index=False)))
    assert (recording.ppg.fs, recording.ecg.fs) == (25, 125)
    np.testing.assert_array_equal(recording.ppg.values, sample.ppg[::5])


def test_bidmc_takes_its_subject_from_the_file_beside_it(saved, clean):
    saved("Age: 90+\nGender: F\nMIMIC II\xa0matched wdb ID: s00001\n", "bidmc_01_Fix.txt")
    recording = read(saved(clean, "bidmc_01_Signals.csv"))
    assert (recording.subject, recording.meta["sex"]) == ("s00001", "F")
    assert (recording.meta["age"], recording.meta["age_is_minimum"]) == (90, True)


def test_the_start_is_kept_as_a_fact(saved, sample):
    meta = read(saved("time,ppg\n" + rows(sample, "{at:%Y-%m-%d %H:%M:%S.%f},{p}"))).meta
    assert (meta["start_date"], meta["start_time"]) == ("2024-01-31", "23:59:58")


def test_a_change_of_summer_time_is_no_gap(saved, sample):
    times = pd.date_range("2024-03-31 01:59:58", periods=500, freq="8ms", tz="Europe/Berlin")
    sample.check(read(saved(sample.frame.assign(time_s=times).to_csv(index=False))))


def test_doubts_are_warned_of(saved, sample, clean):
    with pytest.warns(SignalWarning, match=r"read as milliseconds \(125 Hz\)"):
        sample.check(read(saved("time,ppg\n" + rows(sample, "{ms},{p}"))), ["ppg"])
    with pytest.warns(SignalWarning, match=r"read as seconds \(7500 Hz\)"):
        read(saved(pd.DataFrame({"time": sample.times / 60, "ppg": 1}).to_csv(index=False)))
    with pytest.warns(SignalWarning, match="last line .* is cut short"):
        sample.check(read(saved(clean + "4.")))
    with pytest.warns(SignalWarning, match="Blank lines"):
        sample.check(read(saved(rows(sample, "{p}").replace("\n", "\n\n", 1)), fs=125), ["ppg"])
    with pytest.warns(SignalWarning, match="only numbers the columns"):
        sample.check(read(saved(pd.DataFrame(sample.ppg).to_csv(index=False)), fs=125), ["ppg"])
    with pytest.warns(SignalWarning, match="only numbers the columns"):
        numbered = saved("1,2,3\n" + rows(sample, "{p},{e},7"))
        sample.check(read(numbered, fs=125, ppg="column1", ecg="column2"))
    with pytest.warns(SignalWarning, match="own rate of 125 Hz is used"):
        sample.check(read(saved(clean), fs=124.9))


REFUSED = {
    "'ppg' holds 'err' in data row 3": lambda text: with_line(text, 3, "0.016,err,1"),
    "'column2' holds 'err' in data row 3": lambda text: (
        with_line(text, 3, "0.016,err,1").replace(",1\n", "\n").split("\n", 1)[1]
    ),
    "'#DIV/0!' in data row 9": lambda text: with_line(text, 9, "#DIV/0!,1,1"),
    "another decimal mark": lambda text: with_line(semicolons(text), 9, "0,064;0.5;1"),
    "Decimal commas need semicolons": lambda text: text.replace(".", ","),
    "line 451, saw 4": lambda text: with_line(text, 450, "3.592,1,1,1"),
    "spaces do not show which is empty": lambda text: with_line(text, 9, "0.064,1").replace(
        ",", " "
    ),
    "backwards at data row 300": lambda text: with_line(text, 300, "0.1,1,1"),
    "do not rise": lambda text: "time_s,ppg\n" + "0,1\n" * 20,
    "does not say in what unit": lambda _: "time,ppg\n" + "".join(f"{i},1\n" for i in range(20)),
    "hold different times": lambda _: (
        "ecg_time,ecg,ppg_time,ppg\n" + "".join(f"{i / 250},1,{i / 125},1\n" for i in range(20))
    ),
    "thousands separator": lambda _: "time_s;ppg\n0;987\n0,01;1.023\n0,02;1.110\n0,03;990\n",
    "Save the numbers without": lambda _: "time_ms\tppg\n0\t987\n8\t1.023\n16\t1.110\n24\t990\n",
    "Its times do not rise. Correct": lambda _: "time_s,ppg\n0,1\n-1e19,1\n0.1,1\n",
    "wrong value, or split the file": lambda text: text + "900000,1,1\n",
    "no rows of data": lambda text: text.split("\n")[0],
    "a row for each sample": lambda _: (",".join(["0.5"] * 500) + "\n") * 40,
    "limit is 4,096": lambda _: (",".join(["0.5"] * 5000) + "\n") * 40,
    "not waveforms": lambda _: "time_s,HR\n" + "".join(f"{i},70\n" for i in range(20)),
    "Choose one of ppg#1, ppg#2": lambda text: text.replace("ecg", "ppg"),
    "not valid UTF-16": lambda text: text.encode("utf-16")[:-1],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_table_that_cannot_be_trusted_is_refused(saved, clean, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        read(saved(REFUSED[cause](clean)), ppg="column2" if "column2" in cause else None)


def test_a_workbook_with_a_title_dates_and_other_sheets(tmp_path, sample):
    book = openpyxl.Workbook()
    book.active.append(["See the next sheet"])
    sheet = book.create_sheet("Signals")
    for row in (["Trial 3"], [], [None, "Time", "PPG", "ECG"], [None, None, "a.u.", "mV"]):
        sheet.append(row)
    start = datetime.datetime(2024, 1, 31, 23, 59, 58)
    for t, ppg, ecg in sample.frame.itertuples(index=False):
        sheet.append([None, start + datetime.timedelta(seconds=t), ppg, str(ecg)])
    book.save(tmp_path / "book.xlsx")
    sample.check(read(tmp_path / "book.xlsx"))

    book.copy_worksheet(sheet)
    book.save(tmp_path / "book.xlsx")
    with pytest.warns(SignalWarning, match="only 'Signals' is read"):
        read(tmp_path / "book.xlsx")


def test_a_workbook_with_one_column(tmp_path, sample):
    values = np.where(sample.times == 1, np.nan, sample.ppg)
    pd.DataFrame({"ppg": values}).to_excel(tmp_path / "book.xlsx", index=False)
    np.testing.assert_array_equal(read(tmp_path / "book.xlsx", fs=125).ppg.values, values)


@pytest.mark.parametrize(("day", "date"), [("31.01.2024", "2024-01-31"), ("01/02/2024", None)])
def test_a_local_date_is_kept_only_if_it_is_unambiguous(saved, sample, day, date):
    meta = read(saved("time,ppg\n" + rows(sample, day + " 10:00:{t:06.3f},{p}"))).meta
    assert (meta.get("start_date"), meta["start_time"]) == (date, "10:00:00")


@pytest.mark.parametrize(
    "form", ["%m/%d/%Y %H:%M", "%d.%m.%y %H:%M", "%-m/%-d/%Y %-I:%M %p", "%d-%b-%Y %H:%M"]
)
def test_dates_that_a_spreadsheet_cut_to_the_minute(saved, form):
    stamps = pd.Timestamp("2024-01-21 23:58") + pd.to_timedelta(np.arange(9000) / 25, "s")
    frame = pd.DataFrame({"time": stamps.strftime(form), "ppg": np.sin(np.arange(9000) / 4)})
    recording = read(saved(frame.to_csv(index=False)))
    assert (recording.ppg.fs, recording.duration_s) == (25, 360)
    assert (recording.meta["start_date"], recording.meta["start_time"]) == (
        "2024-01-21",
        "23:58:00",
    )


@pytest.mark.parametrize(
    ("form", "start"),
    [
        ("%d.%m.%Y %H:%M:%S,%f +01:00", "23:59:58+01:00"),
        ("%Y.%m.%d %I:%M:%S.%f %p", "23:59:58"),
        ("%d %B %Y %H:%M:%S.%f UTC", "23:59:58+00:00"),
    ],
)
def test_any_date_goes_with_any_clock(saved, sample, form, start):
    recording = read(saved("time;ppg\n" + rows(sample, "{at:" + form + "};{p}")))
    assert (recording.ppg.fs, len(recording.ppg)) == (125, len(sample.ppg))
    assert (recording.meta["start_date"], recording.meta["start_time"]) == ("2024-01-31", start)


@pytest.mark.parametrize("cell", ["10:00:01.000", "31.02.2024 10:00:01", "31.01.2024 10:61:01"])
def test_a_time_unlike_the_dates_round_it_is_named(saved, sample, cell):
    lines = rows(sample, "31.01.2024 10:00:{t:06.3f},{p}").splitlines()
    lines[125] = f"{cell},0"
    with pytest.raises(InputError, match=f"holds '{cell}' in data row 126"):
        read(saved("\n".join(["time,ppg", *lines, ""])))
