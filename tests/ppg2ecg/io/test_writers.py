import datetime
import errno
import tracemalloc

import edfio
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.io import open_record, read
from ppg2ecg.io.wfdb.annotations import library
from ppg2ecg.io.writers import ecg_writer, write_recording
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal

every_format = pytest.mark.parametrize("suffix", [".csv", ".hea", ".edf"])


def write_ecg(path, ecg, block=None, **options):
    with ecg_writer(path, **{"fs": 125, "units": "mV", "lead": "II"} | options) as writer:
        for first in range(0, len(ecg), block or len(ecg)):
            part = ecg[first : first + (block or len(ecg))]
            writer.write(part, np.full(len(part), 0.75), part - 0.1, part + 0.1)
    return path


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture
def ecg(sample):
    """An ECG that is declined for a second and ends within an EDF record."""
    return np.where((sample.times >= 1) & (sample.times < 2), np.nan, sample.ecg)[:-7]


@every_format
@given(
    fs=st.sampled_from([25, 29.97, 124.945, 125, 300, 1000]),
    length=st.integers(40, 700),
    gain=st.sampled_from([1e-3, 1, -200, 1e6]),
    offset=st.sampled_from([0, -3, 1000]),
    gaps=st.lists(st.tuples(st.integers(0, 700), st.integers(1, 9)), max_size=3),
)
def test_a_recording_comes_back(tmp_path, suffix, fs, length, gain, offset, gaps):
    ppg, ecg = gain * (offset + np.random.default_rng(length).uniform(-1, 1, (2, length)))
    for first, count in gaps:
        ppg[first : first + count] = np.nan
    write_recording(Recording.from_arrays(ppg, ecg, fs=fs), tmp_path / f"r{suffix}")
    found = read(tmp_path / f"r{suffix}")
    assert found.ppg.fs == pytest.approx(fs, rel=1e-6)
    np.testing.assert_allclose(found.ppg.values, ppg, rtol=0, atol=2e-5 * abs(gain))
    np.testing.assert_allclose(found.ecg.values, ecg, rtol=0, atol=2e-5 * abs(gain))


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
def test_two_rates_and_odd_names_come_back(tmp_path, sample, suffix):
    recording = Recording(
        Signal(sample.ppg[:250], 124.945, "Zoë's\nfinger"), Signal(sample.ecg, 249.89, "V", "µV")
    )
    write_recording(recording, tmp_path / f"Zoe-1_0{suffix}")
    found = read(tmp_path / f"Zoe-1_0{suffix}")
    assert (found.ppg.fs, found.ecg.fs, found.ecg.units) == (124.945, 249.89, "uV")
    np.testing.assert_allclose(found.ppg.values, recording.ppg.values, atol=2e-5)
    with pytest.raises(InputError, match="one sampling rate"):
        write_recording(recording, tmp_path / "r.csv")


@every_format
def test_an_inferred_ecg_keeps_its_times_and_gaps_and_says_what_it_is(tmp_path, ecg, suffix):
    path = write_ecg(tmp_path / f"out{suffix}", ecg, start_s=384.008)
    with pytest.warns(SignalWarning, match="not for diagnosis"):
        found = read(path, channels=["quality"])
    assert (found.ecg.fs, found.ecg.start_s) == (125, 384.008)
    np.testing.assert_allclose(found.ecg.values, ecg, atol=2e-5)
    np.testing.assert_allclose(found.others["quality"].values, 0.75 * ~np.isnan(ecg), atol=2e-5)

    write_recording(found, tmp_path / f"again{suffix}")
    assert open_record(tmp_path / f"again{suffix}").meta["inferred"]


@every_format
@given(block=st.integers(7, 500))
def test_blocks_leave_no_trace(tmp_path, ecg, suffix, block):
    write_ecg(tmp_path / f"out{suffix}", ecg)
    whole = contents(tmp_path)
    write_ecg(tmp_path / f"out{suffix}", ecg, block)
    assert contents(tmp_path) == whole


def test_pandas_reads_our_csv(tmp_path, ecg):
    frame = pd.read_csv(write_ecg(tmp_path / "out.csv", ecg))
    assert list(frame) == [
        *("time_s", "ecg", "quality", "ecg_lower", "ecg_upper"),
        "inferred_for_research_not_for_diagnosis",
    ]
    np.testing.assert_allclose(frame["time_s"], np.arange(len(ecg)) / 125)
    np.testing.assert_allclose(frame["ecg_upper"], ecg + 0.1, atol=1e-12)


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=20))
def test_csv_holds_ten_figures_of_any_number(tmp_path, values):
    write_recording(Recording.from_arrays(values, fs=125), tmp_path / "r.csv")
    cells = [line.split(",")[1] for line in (tmp_path / "r.csv").read_text().split()[1:]]
    np.testing.assert_allclose(list(map(float, cells)), values, rtol=1e-9, atol=1e-300)


def test_a_channel_name_is_not_run_by_a_spreadsheet(tmp_path, sample):
    signal = Signal(sample.ppg, 125)
    write_recording(Recording(signal, others={"=A1;B1": signal}), tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text().startswith('time_s,ppg,"\'=A1;B1"\n')
    assert open_record(tmp_path / "r.csv").channels[1].name == "=A1;B1"


def test_the_wfdb_library_reads_our_wfdb(tmp_path, ecg):
    write_ecg(tmp_path / "out.hea", ecg, start_s=2.5)
    record = library().rdrecord(str(tmp_path / "out"))
    assert (record.fs, record.sig_name[0], record.units[0]) == (125, "ECG II inferred", "mV")
    comments = [line.strip() for line in record.comments]
    assert comments == [INFERRED_NOTICE, "ppg2ecg format 1 start_s 2.5"]
    assert (tmp_path / "out.hea").read_text().splitlines()[-2:] == [f"# {x}" for x in comments]
    with pytest.warns(SignalWarning, match="used as if it were recorded"):
        assert read(record).ecg.start_s == 2.5
    np.testing.assert_allclose(record.p_signal[:, 0], ecg, atol=2e-5)
    digital = library().rdrecord(str(tmp_path / "out"), physical=False)
    assert not np.any(np.subtract(digital.calc_checksum(), digital.checksum) % 2**16)


def test_edfio_reads_our_edf(tmp_path, ecg):
    edf = edfio.read_edf(write_ecg(tmp_path / "out.edf", ecg, start_s=2.5), False)
    signal = edf.get_signal("ECG II inferred")
    assert (signal.sampling_frequency, signal.transducer_type) == (125, INFERRED_NOTICE)
    assert edf.is_continuous
    assert edf.local_recording_identification.endswith("ppg2ecg format=1 start_s=2.5 pad=0.056")
    np.testing.assert_allclose(signal.data[: len(ecg)], np.nan_to_num(ecg), atol=2e-5)
    assert {
        (0, None, INFERRED_NOTICE),
        (1, 1, "No signal: ECG II inferred"),
        (3.944, 0.056, "Padding"),
    } <= set(edf.annotations)


@pytest.mark.parametrize(("suffix", "mark"), [(".hea", b"format 1"), (".edf", b"format=1")])
def test_a_newer_format_is_refused(tmp_path, ecg, suffix, mark):
    path = write_ecg(tmp_path / f"out{suffix}", ecg)
    path.write_bytes(path.read_bytes().replace(mark, mark[:-1] + b"2"))
    with pytest.raises(InputError, match="Upgrade ppg2ecg"):
        read(path)


@every_format
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_fault_leaves_the_previous_output(tmp_path, ecg, suffix, fault):
    path = write_ecg(tmp_path / f"out{suffix}", ecg)
    before = contents(tmp_path)
    with pytest.raises(type(fault)), ecg_writer(path, fs=250) as writer:
        writer.write(ecg, ecg, ecg, ecg)
        raise fault
    assert contents(tmp_path) == before


def test_an_ending_that_we_do_not_write_is_refused(tmp_path, ecg):
    with pytest.raises(InputError, match=r"not written as \.xlsx"):
        write_ecg(tmp_path / "out.xlsx", ecg)


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
def test_memory_does_not_grow_with_length(tmp_path, sample, suffix):
    def peak(minutes):
        source = tmp_path / f"in{suffix}"
        write_recording(Recording.from_arrays(np.tile(sample.ppg, 15 * minutes), fs=125), source)
        tracemalloc.start()
        try:
            with ecg_writer(tmp_path / f"out{suffix}", fs=125) as writer:
                for block in open_record(source).blocks("ppg"):
                    writer.write(*[block.values] * 4)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(300) < 1.25 * peak(30)


def test_two_clocks_are_not_written_as_one(tmp_path, sample):
    pair = Recording(Signal(sample.ppg, 125)).with_ecg(Signal(sample.ecg, 125))
    with pytest.raises(InputError, match="still on its own clock"):
        write_recording(pair, tmp_path / "r.csv")


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
@pytest.mark.parametrize("time", ["23:59:30", "23:59:30.250000-06:00"])
def test_the_start_is_that_of_the_first_sample_in_any_reader(tmp_path, ecg, suffix, time):
    began = datetime.datetime.fromisoformat(f"2024-01-31T{time}")
    path = write_ecg(tmp_path / f"out{suffix}", ecg, start_s=60.0, start_time=began)
    if suffix == ".edf":
        theirs = edfio.read_edf(path).startdatetime
    else:
        theirs = library().rdheader(str(tmp_path / "out")).base_datetime
    assert theirs == began.replace(tzinfo=None) + datetime.timedelta(seconds=60)
    meta = open_record(path).meta
    assert (meta["start_date"], meta["start_time"]) == ("2024-01-31", time)


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
@pytest.mark.parametrize(
    ("written", "kept"),
    [("microvolts", "uV"), ("μV", "uV"), ("millivolts", "mV"), ("mVolts", "mV")],
)
def test_units_are_written_as_the_formats_spell_them(tmp_path, ecg, suffix, written, kept):
    assert open_record(write_ecg(tmp_path / f"out{suffix}", ecg, units=written)).ecg.units == kept
