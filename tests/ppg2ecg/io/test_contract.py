"""What every reader must do."""

import subprocess
import sys
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.io import open_record, read


def test_the_contract(any_record, sample):
    whole = read(any_record)
    sample.check(whole)
    assert (whole.name, whole.source, whole.start_s, whole.end_s) == ("r", str(any_record), 0, 4)

    source = open_record(any_record, fs=125, start=1.001, end=3.5)
    assert set(source.files) == set(any_record.parent.iterdir())
    part = source.read()
    assert part.ppg.start_s == part.ecg.start_s == 126 / 125
    np.testing.assert_array_equal(part.ecg.values, whole.ecg.values[126:438])
    assert source.read(kinds=["ppg"]).ecg is None
    assert source.readable_spans().tolist() == [[1.001, 3.5]]
    assert [c["gaps"] for c in source.describe()["channels"]] == [[], []]

    swapped = read(any_record, ppg=whole.ecg.name.swapcase(), ecg=whole.ppg.name)
    np.testing.assert_array_equal(swapped.ppg.values, whole.ecg.values)
    other = read(any_record, channels=[whole.ecg.name]).others[whole.ecg.name]
    np.testing.assert_array_equal(other.values, whole.ecg.values)

    part.ppg.values[:] = 0
    assert source.read().ppg.values.any()

    for options, cause in [
        ({"fs": 250}, "`fs` is 250 Hz, but the file's own timing gives 125 Hz"),
        ({"fs": -1}, "must be a positive"),
        ({"ppg": "finger"}, "no channel 'finger'"),
        ({"ppg": whole.ppg.name, "ecg": whole.ppg.name}, "both name"),
        ({"start": 4}, "within 0-4 s"),
        ({"start": 2, "end": 1}, "within 0-4 s"),
        ({"end": float("nan")}, "within 0-4 s"),
    ]:
        with pytest.raises(InputError, match=cause) as error:
            read(any_record, **options)
        assert str(any_record) in str(error.value)


def test_blocks_join_to_the_whole(any_record):
    whole = read(any_record)

    @settings(max_examples=8)
    @given(st.floats(0, 3), st.floats(0.02, 2), st.floats(0.25, 5))
    def check(start, length, seconds):
        source = open_record(any_record, start=start, end=start + length)
        blocks = list(source.blocks("ppg", seconds))
        wanted = whole.ppg.crop(start, start + length)
        np.testing.assert_array_equal(np.concatenate([b.values for b in blocks]), wanted.values)
        np.testing.assert_allclose(np.concatenate([b.times for b in blocks]), wanted.times)

    check()


def test_damage_raises_only_our_error(any_record):
    originals = {file: file.read_bytes() for file in sorted(any_record.parent.iterdir())}
    junk = st.binary(max_size=4) | st.sampled_from(
        [b"-1", b"0", b"9" * 9, b"nan", b"\n", b" ", b'"']
    )

    @given(
        st.sampled_from(list(originals)),
        st.integers(0, 1100),
        st.integers(0, 4),
        junk,
        st.booleans(),
    )
    def check(file, at, removed, added, cut):
        content = originals[file]
        at %= len(content)
        file.write_bytes(content[:at] + added + (b"" if cut else content[at + removed :]))
        try:
            with suppress(InputError), warnings.catch_warnings():
                warnings.simplefilter("ignore", SignalWarning)
                source = open_record(any_record)
                source.describe()
                source.read()
        finally:
            file.write_bytes(content)

    check()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("absent.csv", None, "no such file or WFDB record"),
        ("empty.edf", b"", "is empty"),
        ("orphan.dat", bytes(range(256)), "a signal file needs its .hea"),
        ("old.xls", b"\xd0\xcf\x11\xe0" + bytes(99), "old or a locked Excel file"),
        ("page.csv", b"<!DOCTYPE html>\n<html>Not found</html>\n", "no numbers"),
        ("page.edf", b"<!DOCTYPE html>" * 99, "does not begin as an EDF file"),
        ("page.mat", b"<!DOCTYPE html>" * 99, "cannot be read as a MAT file"),
        ("page.hea", b"<!DOCTYPE html>\n", "not valid WFDB"),
    ],
)
def test_what_is_no_record_is_named(tmp_path, saved, name, content, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(tmp_path / name if content is None else saved(content, name))


@pytest.mark.parametrize(("writer", "used"), [("table", ["pandas"]), ("wfdb", []), ("edf", [])])
def test_reading_imports_only_what_it_uses(sample, tmp_path, writer, used):
    heavy = "edfio h5py matplotlib numba openpyxl pandas scipy sklearn soundfile wfdb"
    code = (
        "import sys, ppg2ecg; ppg2ecg.read(sys.argv[1]); "
        "print(*(name for name in sys.argv[2:] if name in sys.modules))"
    )
    command = [sys.executable, "-c", code, getattr(sample, writer)(tmp_path), *heavy.split()]
    assert subprocess.check_output(command, text=True).split() == used
