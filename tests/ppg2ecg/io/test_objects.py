import numpy as np
import pandas as pd
import pytest

from ppg2ecg.errors import InputError
from ppg2ecg.io import read
from ppg2ecg.io.wfdb.annotations import library


def test_a_data_frame_with_a_column_or_an_index_of_times(sample):
    frame, plain = sample.frame, sample.frame.drop(columns="time_s")
    for given in (
        frame,
        frame.set_index("time_s"),
        plain.set_index(pd.to_timedelta(sample.times, "s")),
    ):
        sample.check(read(given))
    sample.check(read(plain.convert_dtypes().set_index(plain.index + 7), fs=125))
    read(frame).ppg.values[:] = 0
    assert frame["ppg"].any()
    with pytest.raises(InputError, match="rate is unknown"):
        read(plain)


@pytest.mark.parametrize("options", [{}, {"physical": False}, {"smooth_frames": False}])
def test_a_wfdb_record(sample, tmp_path, options):
    recording = read(library().rdrecord(str(sample.wfdb(tmp_path).with_suffix("")), **options))
    sample.check(recording)
    assert (recording.name, recording.ecg.units, recording.meta["files"]) == ("r", "mV", [])


@pytest.mark.parametrize("layout", ["uniform", "expanded"])
@pytest.mark.parametrize("kind", ["physical", "digital"])
def test_what_the_wfdb_library_now_reads(sample, tmp_path, layout, kind):
    pytest.importorskip("wfdb", "6")
    recording = read(library().read_record(sample.wfdb(tmp_path), layout=layout, kind=kind))
    sample.check(recording)
    assert (recording.name, recording.ecg.units, recording.meta["files"]) == ("r", "mV", [])


def test_an_mne_raw_knows_its_ecg_by_the_type(sample):
    mne = pytest.importorskip("mne")
    info = mne.create_info(["Pleth", "EXG1"], 125, ["misc", "ecg"])
    raw = mne.io.RawArray(np.array([sample.ppg, sample.ecg]), info, first_samp=250, verbose=False)
    raw.set_meas_date(1_700_000_000)
    sample.check(read(raw))
    assert read(raw).meta["start_time"] == "22:13:22+00:00"


def test_anything_else_is_named(sample):
    with pytest.raises(InputError, match="path is a ndarray"):
        read(sample.ppg)


def test_the_rate_goes_to_the_file_of_a_pair_that_states_none(sample):
    timed, plain = sample.frame[["time_s", "ppg"]], sample.frame[["ecg"]]
    pair = read(timed, ecg_from=plain, fs=250)
    assert (pair.ppg.fs, pair.ecg.fs) == (125, 250)
    pair = read(timed[["ppg"]], ecg_from=plain, fs=64, ecg_fs=130)
    assert (pair.ppg.fs, pair.ecg.fs) == (64, 130)
