"""The public data sets, as their publishers lay them out."""

import numpy as np
import pytest

from ppg2ecg.errors import InputError
from ppg2ecg.io import open_record, read


def test_bidmc_as_csv_is_the_wfdb_record_despite_its_rounded_times(data):
    table = read(data / "formats/bidmc-csv/bidmc_01_Signals.csv")
    record = read(data / "bidmc/bidmc01")
    for ours, theirs in zip(table.signals, record.signals, strict=True):
        assert (ours.name, ours.fs) == (theirs.name, 125)
        np.testing.assert_allclose(ours.values, theirs.values, atol=1e-4)
    for recording in (table, record):
        assert (recording.subject, recording.meta["age"]) == ("s01182", 88)


def test_capnobase_as_csv_is_the_mat_file(data):
    table = read(data / "formats/capnobase-csv/0009_8min_signal.csv")
    mat = read(data / "capnobase/0009_8min.mat")
    for kind in ("ppg", "ecg"):
        assert table.require(kind).fs == mat.require(kind).fs == 300
        np.testing.assert_allclose(table.require(kind).values, mat.require(kind).values, atol=1e-6)
        np.testing.assert_array_equal(table.labels[kind], mat.labels[kind])
        np.testing.assert_array_equal(table.artifacts[kind], mat.artifacts[kind])
    assert (table.meta["age"], table.meta["weight"]) == (mat.meta["age"], 18) == (4, 18)


def test_numerics_are_no_waveform(data):
    with pytest.raises(InputError, match="heart rates, not waveforms"):
        read(data / "bidmc/bidmc01n")


def test_every_alarm_record_is_read(data):
    recordings = [read(header) for header in (data / "challenge2015").glob("*.hea")]
    assert (len(recordings), sum(r.ppg is None for r in recordings)) == (25, 6)


def test_mimic_iii_with_most_segments_absent(data):
    path = data / "formats/wfdb/multi-segment/p000878/p000878-2137-10-26-16-57"
    with pytest.raises(InputError, match=r"3269321_0003\.hea is missing.*46-60 s"):
        read(path)
    recording = read(path, start=46, end=60)
    assert (recording.subject, recording.meta["start_date"]) == ("p000878", "2137-10-26")
    segment = read(path.with_name("3269321_0002"))
    np.testing.assert_array_equal(recording.ecg.values, segment.ecg.values)


def test_mimic_iv_streams_its_long_segment_at_the_true_rate(data):
    folder = data / "mimic4/waves/p100/p10079700/85594648"
    whole = read(folder / "85594648_0001")
    assert (whole.ppg.fs, whole.ecg.fs) == (124.945, 249.89)
    source = open_record(folder, end=whole.end_s)
    assert (source.subject, source.meta["hadm_id"]) == ("10079700", "24239751")
    blocks = [block.values for block in source.blocks("ppg", 1000.003)]
    np.testing.assert_array_equal(np.concatenate(blocks), whole.ppg.values)
