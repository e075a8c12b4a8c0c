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


def files_beside(path):
    return sorted(file for file in path.parent.rglob("*") if file.is_file())


def test_the_contract(any_record):
    path, fs, kinds = any_record.path, any_record.fs, list(any_record.values)
    whole, kind, end_s = read(path), kinds[0], 500 / fs
    for each, values in any_record.values.items():
        assert whole.require(each).fs == fs
        np.testing.assert_allclose(whole.require(each).values, values, rtol=0, atol=1e-9)
    signal = whole.require(kind)
    assert (whole.source, whole.start_s, whole.end_s) == (str(path), 0, end_s)
    assert whole.name == path.name.partition(".")[0]
    if any_record.format:
        start = "T".join(whole.meta[k] for k in ("start_date", "start_time") if k in whole.meta)
        assert (whole.meta["format"], start or None) == (any_record.format, any_record.start)
        assert signal.units == any_record.units

    span = [125.1 / fs, 437.5 / fs]
    source = open_record(path, fs=fs, start=span[0], end=span[1])
    assert sorted(file for file in source.files if file.is_file()) == files_beside(path)
    part = source.read()
    assert {part.require(each).start_s for each in kinds} == {126 / fs}
    for each in kinds:
        wanted = whole.require(each).values[126:438]
        np.testing.assert_array_equal(part.require(each).values, wanted)
    assert len(source.read(kinds=[kind]).signals) == 1
    assert source.readable_spans().tolist() == [span]
    assert [c["gaps"] for c in source.describe()["channels"] if c["role"]] == [[]] * len(kinds)

    if len(kinds) == 2:
        swapped = read(path, ppg=whole.ecg.name.swapcase(), ecg=whole.ppg.name)
        np.testing.assert_array_equal(swapped.ppg.values, whole.ecg.values)
        assert source.read(kinds=["ppg"]).ecg is None
    for own in map(whole.require, kinds):
        other = read(path, channels=[own.name]).others[own.name]
        np.testing.assert_array_equal(other.values, own.values)

    part.require(kind).values[:] = 0
    assert source.read().require(kind).values.any()

    for options, cause in [
        ({"fs": 2 * fs}, f"`fs` is {2 * fs} Hz, but the file's own timing gives {fs} Hz"),
        ({"fs": -1}, "must be a positive"),
        ({"ppg": "finger"}, "no channel 'finger'"),
        ({"ppg": signal.name, "ecg": signal.name}, "both name"),
        ({"entry": 2}, "is 2, but it holds 1"),
    ]:
        with pytest.raises(InputError, match=cause) as error:
            read(path, **options)
        assert str(path) in str(error.value)
    source = open_record(path)
    for options in ({"start": end_s}, {"start": 2, "end": 1}, {"end": float("nan")}):
        with pytest.raises(InputError, match=f"within 0-{end_s:g} s") as error:
            source.read(**options)
        assert str(path) in str(error.value)
        with pytest.raises(InputError, match=f"within 0-{end_s:g} s") as error:
            read(path, **options)
        assert str(path) in str(error.value)


def test_blocks_join_to_the_whole(any_record):
    kind = next(iter(any_record.values))
    whole = read(any_record.path).require(kind)

    @settings(max_examples=3 if any_record.format else 8)
    @given(st.floats(0, 2), st.floats(0.03, 2), st.floats(0.25, 5))
    def check(start, length, seconds):
        source = open_record(any_record.path, start=start, end=start + length)
        blocks = list(source.blocks(kind, seconds))
        wanted = whole.crop(start, start + length)
        np.testing.assert_array_equal(np.concatenate([b.values for b in blocks]), wanted.values)
        np.testing.assert_allclose(np.concatenate([b.times for b in blocks]), wanted.times)

    check()


def test_damage_raises_only_our_error(any_record):
    originals = {file: file.read_bytes() for file in files_beside(any_record.path)}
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
                source = open_record(any_record.path)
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
