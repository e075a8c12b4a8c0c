import numpy as np
import pytest

from ppg2ecg.errors import InputError
from ppg2ecg.io import open_record, read
from ppg2ecg.io.wfdb.annotations import library

DIGITAL = np.array([0, 1, -1, 100, -27, 5, 77, -50, 3, 20, -20, 9])


def packed(fmt, x):
    """Store samples as signal(5) lays them out."""
    a, b, c = (x[i::3] & 0x3FF for i in range(3))
    first, second = x[0::2] & 0xFFF, x[1::2] & 0xFFF
    return {
        8: lambda: np.diff(x, prepend=0).astype("i1"),
        16: lambda: x.astype("<i2"),
        24: lambda: x.astype("<i4").view("u1").reshape(-1, 4)[:, :3],
        32: lambda: x.astype("<i4"),
        61: lambda: x.astype(">i2"),
        80: lambda: (x + 128).astype("u1"),
        160: lambda: (x + 32768).astype("<u2"),
        212: lambda: np.c_[first & 255, first >> 8 | second >> 8 << 4, second & 255].astype("u1"),
        310: lambda: np.c_[a << 1 | (c & 31) << 11, b << 1 | c >> 5 << 11].astype("<u2"),
        311: lambda: (a | b << 10 | c << 20).astype("<u4"),
    }[fmt]().tobytes()


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("fmt", "bits"),
    {8: None, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}.items(),
)
def test_every_span_of_every_format(saved, fmt, bits):
    digital, wanted = DIGITAL.copy(), (DIGITAL - 4) / 50
    if bits:
        digital[5], wanted[5] = -(2 ** (bits - 1)), np.nan
    saved(b"abc" + packed(fmt, digital), "r.dat")
    source = open_record(saved(f"r 1 10 12\nr.dat {fmt}+3 50(4)/NU 0 0 0 0 0 PLETH\n", "r.hea"))
    for first in range(4):
        for stop in range(9, 13):
            found = source.read(first / 10, stop / 10).ppg.values
            np.testing.assert_array_equal(found, wanted[first:stop])


@pytest.mark.parametrize("fmt", [16, 212])
def test_each_channel_keeps_its_own_rate(saved, fmt):
    saved(packed(fmt, DIGITAL), "r.dat")
    header = f"r 2 62.4725/999.56 4\nr.dat {fmt}x2 1 0 0 0 0 0 II\nr.dat {fmt} 1 0 0 0 0 0 Pleth\n"
    recording = read(saved(header, "r.hea"))
    assert (recording.ecg.fs, recording.ppg.fs) == (124.945, 62.4725)
    assert recording.ecg.values.tolist() == DIGITAL.reshape(4, 3)[:, :2].ravel().tolist()
    assert recording.ppg.values.tolist() == DIGITAL[2::3].tolist()


@pytest.mark.parametrize("fmt", [16, 212])
def test_the_defaults_of_a_header_except_the_rate(saved, fmt):
    saved(packed(fmt, DIGITAL), "r.dat")
    path = saved(f"# first\nr 1\n\nr.dat {fmt}:2 0 12 7\n", "r.hea")
    with pytest.raises(InputError, match="Give it in Hz with `fs`"):
        read(path)
    signal = read(path, fs=100).ppg
    assert signal.units == "mV"
    np.testing.assert_array_equal(signal.values, [*(DIGITAL[2:] - 7) / 200, np.nan, np.nan])


@pytest.mark.parametrize(
    ("fmt", "encoding"), [("16", "utf-16"), ("212", "utf-8-sig"), ("516", "cp1252")]
)
def test_a_header_saved_by_an_editor_on_windows(sample, tmp_path, fmt, encoding):
    path = sample.wfdb(tmp_path, fmt=fmt)
    text = path.read_text().replace(" ", "\t") + "# Zoë, age:\xa041\n"
    path.unlink()
    path = tmp_path / "Zoë's copy (2).hea"
    path.write_text(text, encoding, newline="\r\n")
    recording = read(path)
    sample.check(recording)
    assert (recording.meta["age"], recording.meta["comments"]) == (41, ["Zoë, age: 41"])


def test_differences_start_from_the_initial_value_or_else_from_zero(saved):
    saved(bytes([0, 1, 2, 255, 254, 3]), "r.dat")
    header = "r 2 10 3\nr.dat 8 1(0) 8 0 20 0 0 PLETH\nr.dat 8 1(0) 8 -5\n"
    recording = read(saved(header, "r.hea"), ecg="signal 1")
    assert (recording.ppg.values.tolist(), recording.ecg.values.tolist()) == (
        [20, 22, 20],
        [-4, -5, -2],
    )


def test_what_cannot_be_decoded_is_named(sample, tmp_path):
    path = sample.wfdb(tmp_path, fmt="212")
    text = path.read_text()
    path.write_text(text, "utf-16")
    sample.check(read(path))
    path.write_text(text.replace(" 212 ", " 213 "))
    with pytest.raises(InputError, match="format 213, which WFDB does not define"):
        read(path)


def test_a_record_by_any_of_its_names(sample, tmp_path):
    (tmp_path / "r").mkdir()
    sample.wfdb(tmp_path / "r")
    for name in ("r", "r/r", "r/r.hea", "r/r.dat"):
        sample.check(read(tmp_path / name))


def test_a_repeated_name_must_be_chosen(sample, tmp_path):
    path = sample.wfdb(tmp_path)
    edit(path, " II", " PLETH")
    with pytest.raises(InputError, match="Choose one of PLETH#1, PLETH#2 with `ppg`"):
        read(path)
    with pytest.raises(InputError, match="Several channels are named 'pleth'"):
        read(path, ppg="pleth")
    np.testing.assert_array_equal(read(path, ppg="PLETH#2").ppg.values, sample.ecg)


def test_a_name_repeated_in_the_layout_alone(sample, tmp_path):
    path = sample.segments(tmp_path)
    edit(tmp_path / "r_0.hea", "r_0 2", "r_0 3")
    edit(tmp_path / "r_0.hea", "II\n", "II\n~ 0 1/mV 0 0 0 0 0 II\n")
    sample.check(read(path, ecg="II#1"))


def test_null_segments_and_absent_channels_are_gaps(sample, tmp_path):
    path = sample.segments(tmp_path)
    sample.wfdb(tmp_path, "r_3", names=["II"])
    edit(tmp_path / "r_3.hea", "1000.0(0)/mV", "1.0(0)/uV")
    path.write_text("r/5 2 125 1125\nr_0 0\n~ 125\nr_1 200\nr_2 300\nr_3 500\n")
    recording = read(path)
    assert recording.ppg.gaps.tolist() == [[0, 1], [5, 9]]
    np.testing.assert_allclose(recording.ecg.values[125:], np.tile(sample.ecg, 2))


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("r.hea", "r_2 300\n", "", "declares 3 segments but lists 2"),
        ("r.hea", "125 500", "125 600", "segments add up to 500"),
        ("r.hea", "r_2 300", "../r_2 300", "not a file in its own folder"),
        ("r.hea", "r/3", "r/3000000", "limit is 100,000"),
        ("r.hea", " 125 ", " 0 ", "sampling rate is 0 Hz"),
        ("r.hea", " 125 ", " 12,5 ", "not a number"),
        ("r.hea", " 125 ", " 1e9 ", "limit is 100,000"),
        ("r.hea", " 500", " 999999999999999", "samples in a channel"),
        ("r.hea", "3 2 ", "3 99999 ", "limit is 4,096"),
        ("r_1.hea", "r_1 2", "r_1 3", "r_1.hea is damaged .*declares 3 signals but lists 2"),
        ("r_1.hea", "r_1 2", "r_1 1", "lists more in r_1.dat"),
        ("r_1.hea", "r_1.dat", "/elsewhere/r_1.dat", "not a file in its own folder"),
        ("r_1.hea", " 125 ", " 250 ", "does not agree with the record's sampling rate"),
        ("r_1.hea", " 200", " 100", "does not agree with the record's length"),
        ("r_1.hea", "/NU", "/Ohm", "does not agree with the record's units"),
        ("r_1.hea", ".dat 16", ".dat 80", "mixes formats"),
    ],
)
def test_a_wrong_header_is_refused(sample, tmp_path, file, old, new, cause):
    path = sample.segments(tmp_path)
    edit(tmp_path / file, old, new)
    with pytest.raises(InputError, match=cause):
        read(path)


@pytest.mark.parametrize("lost", ["r_2.dat", "r_2.hea"])
def test_only_the_span_asked_for_needs_its_files(sample, tmp_path, lost):
    path = sample.segments(tmp_path)
    (tmp_path / lost).unlink()
    source = open_record(path)
    for reading in (source.read, lambda: source.blocks("ppg")):
        with pytest.raises(InputError, match=f"{lost} is missing.* `end`: 0-1.6 s"):
            reading()
    assert source.readable_spans().tolist() == [[0, 1.6]]
    np.testing.assert_array_equal(source.read(0, 1.6).ppg.values, sample.ppg[:200])


@pytest.mark.parametrize("fmt", ["16", "212", "516"])
def test_a_truncated_or_absent_signal_file_is_refused(sample, tmp_path, fmt):
    path, signals = sample.wfdb(tmp_path, fmt=fmt), tmp_path / "r.dat"
    signals.write_bytes(signals.read_bytes()[: signals.stat().st_size // 2])
    with pytest.raises(InputError, match=r"r\.dat is (truncated|damaged or cut short)"):
        read(path)
    signals.unlink()
    with pytest.raises(InputError, match=r"r\.dat is missing"):
        read(path)


def test_a_span_too_long_for_memory_is_refused_but_can_be_streamed(sample, tmp_path):
    path = sample.segments(tmp_path)
    path.write_text("r/3 2 125\nr_0 0\nr_1 200\n~ 3000000000\n")
    with pytest.raises(InputError, match="limit for reading at once"):
        read(path)
    assert next(open_record(path).blocks("ppg", 1)).values.tolist() == sample.ppg[:125].tolist()


@pytest.mark.parametrize(
    "name",
    [
        "bidmc/bidmc01",
        "challenge2015/a397l",
        "formats/wfdb/mixedsignals",
        "formats/wfdb/multi-segment/041s/041s",
        "formats/wfdb/multi-segment/fixed1/v102s",
        "mimic4/waves/p169/p16955095/82284982/82284982",
        "perform-af/mimic_perform_af_wfdb/mimic_perform_af_005",
    ],
)
def test_real_records_agree_with_the_wfdb_library(data, name):
    source = open_record(data / name)
    ours = source.read(kinds=(), channels=[channel.name for channel in source.channels]).others
    theirs = library().rdrecord(str(data / name), smooth_frames=False)
    assert [s.fs for s in ours.values()] == [theirs.fs * n for n in theirs.samps_per_frame]
    for signal, wanted in zip(ours.values(), theirs.e_p_signal, strict=True):
        np.testing.assert_allclose(signal.values, wanted, rtol=1e-12)
