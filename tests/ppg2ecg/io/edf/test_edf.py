import datetime

import edfio
import numpy as np
import pytest

from ppg2ecg.errors import InputError
from ppg2ecg.io import open_record, read

RECORDS, DURATION, SIGNALS = 236, 244, 252
"""Where these fields begin in the header."""


def patch(path, at, text):
    content = path.read_bytes()
    path.write_bytes(content[:at] + text.encode() + content[at + len(text) :])


def test_values_rates_and_patient_agree_with_edfio(tmp_path):
    rng = np.random.default_rng(0)
    edfio.Edf(
        [
            edfio.EdfSignal(rng.normal(size=4), 1, label="Pulse", physical_dimension="bpm"),
            edfio.EdfSignal(rng.normal(size=1024), 256, label="EKG", physical_dimension="uV"),
            edfio.EdfSignal(rng.normal(900, 9, size=250), 62.5, label="Pleth"),
        ],
        patient=edfio.Patient(code="MCH-02", sex="F"),
        recording=edfio.Recording(startdate=datetime.date(2002, 3, 2)),
        data_record_duration=2,
        annotations=[],
    ).write(tmp_path / "r.edf")
    ours, theirs = read(tmp_path / "r.edf"), edfio.read_edf(tmp_path / "r.edf", False)
    assert (ours.ppg.fs, ours.ecg.fs, ours.ecg.units) == (62.5, 256, "uV")
    assert (ours.subject, ours.meta["sex"]) == ("MCH-02", "F")
    assert ours.meta["start_date"] == "2002-03-02"
    np.testing.assert_allclose(ours.ppg.values, theirs.get_signal("Pleth").data, atol=1e-9)
    np.testing.assert_allclose(ours.ecg.values, theirs.get_signal("EKG").data, atol=1e-9)


def test_a_discontinuous_file_keeps_its_gap(sample, tmp_path):
    path = sample.edf(tmp_path)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(
        content.replace(b"+3\x14\x14", b"+8\x14\x14").replace(b"+2\x14\x14", b"+7\x14\x14")
    )
    ppg = read(path).ppg
    assert ppg.gaps.tolist() == [[2, 7]]
    np.testing.assert_allclose(ppg.values[~np.isnan(ppg.values)], sample.ppg, atol=1e-9)
    blocks = [block.values for block in open_record(path).blocks("ppg", 0.7)]
    np.testing.assert_array_equal(np.concatenate(blocks), ppg.values)

    path.write_bytes(content.replace(b"+3\x14\x14", b"+1\x14\x14"))
    with pytest.raises(InputError, match="lack times or overlap"):
        read(path)


def test_a_file_that_was_never_closed_is_read_as_far_as_it_goes(sample, tmp_path):
    path = sample.edf(tmp_path)
    patch(path, RECORDS, "-1      ")
    path.write_bytes(path.read_bytes() + bytes(30))
    sample.check(read(path))


def test_a_truncated_file_is_refused_and_its_start_can_be_read(sample, tmp_path):
    path = sample.edf(tmp_path)
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(InputError, match=r"holds 3 of the 4 data records.* `end`: 0-3 s"):
        read(path)
    np.testing.assert_allclose(read(path, end=3).ppg.values, sample.ppg[:375], atol=1e-9)


@pytest.mark.parametrize(
    ("at", "text", "cause"),
    [
        (RECORDS, "99999999", "seconds of signal"),
        (RECORDS, "four    ", "not a number"),
        (DURATION, "0       ", "last no time"),
        (DURATION, "0.000001", "limit is 100,000"),
        (SIGNALS, "9999", "limit is 4,096"),
        (SIGNALS, "2   ", "header size does not fit"),
        (256 + 3 * 112, "-2      ", "empty range"),
        (256 + 3 * 216, "99999999", "bytes in a data record"),
    ],
)
def test_a_wrong_header_is_refused(sample, tmp_path, at, text, cause):
    path = sample.edf(tmp_path)
    patch(path, at, text)
    with pytest.raises(InputError, match=cause):
        read(path)
