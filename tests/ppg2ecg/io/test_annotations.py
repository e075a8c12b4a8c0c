import edfio
import numpy as np
import pytest

from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.io import read, read_annotated_beats, write_annotations
from ppg2ecg.io.wfdb.annotations import library
from ppg2ecg.io.writers import ecg_writer
from ppg2ecg.notices import INFERRED_NOTICE

MARKS = {"beats_s": [10.4, 13.2], "symbols": ["N", "Q"], "events": [(9.0, 13.2, "pause")]}
IN_EDF = [(0, 3.2, "pause"), (0.4, None, "N"), (3.2, None, "Q")]


def written(path, with_signal):
    if with_signal:
        with ecg_writer(
            path.with_suffix(path.suffix.replace("atr", "hea")), fs=125, start_s=10
        ) as writer:
            writer.annotate(**MARKS)
            writer.write(*np.ones((4, 500)))
    else:
        write_annotations(path, fs=125, note=INFERRED_NOTICE, origin_s=10, **MARKS)
    return path


@pytest.mark.parametrize("with_signal", [True, False])
@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of pandas, inside the library
def test_the_wfdb_library_reads_beats_events_and_the_notice(tmp_path, with_signal):
    path = written(tmp_path / "r.atr", with_signal)
    found = library().rdann(str(tmp_path / "r"), "atr")
    assert (found.fs, found.sample.tolist()) == (125, [1, 1, 50, 400, 400])
    assert found.symbol == ['"', '"', "N", "Q", '"']
    assert found.aux_note == [INFERRED_NOTICE, "(pause", "", "", "pause)"]
    with pytest.warns(SignalWarning, match="as if they were recorded"):
        assert read_annotated_beats(path).tolist() == [0.4, 3.2]


@pytest.mark.parametrize("with_signal", [True, False])
def test_edfio_reads_beats_events_and_the_notice(tmp_path, with_signal):
    found = edfio.read_edf(written(tmp_path / "r.edf", with_signal), False).annotations
    assert set(map(tuple, found)) == {(0, None, INFERRED_NOTICE), *IN_EDF}


def test_many_beats_go_in_several_records(tmp_path):
    write_annotations(tmp_path / "r.edf", fs=125, beats_s=np.arange(9000))
    edf = edfio.read_edf(tmp_path / "r.edf", False)
    assert edf.num_data_records > 1
    assert [mark.onset for mark in edf.annotations] == list(range(9000))


def test_a_file_with_no_rate_takes_that_of_its_record(tmp_path, sample, saved):
    path = saved(
        np.array([1 << 10 | 125, 28 << 10 | 5, 5 << 10 | 120, 0], "<u2").tobytes(), "r.atr"
    )
    with pytest.raises(InputError, match=r"r\.hea is not beside it"):
        read_annotated_beats(path)
    assert read_annotated_beats(path, fs=250).tolist() == [0.5, 1]
    sample.wfdb(tmp_path)
    assert read_annotated_beats(path).tolist() == [1, 2]


def test_what_holds_no_beats_is_refused(tmp_path, saved):
    write_annotations(tmp_path / "r.atr", fs=125)
    with pytest.raises(InputError, match="marks no beats"):
        read_annotated_beats(tmp_path / "r.atr", fs=125)
    with pytest.raises(InputError, match="does not end as"):
        read_annotated_beats(saved("time_s\n1\n"))


@pytest.mark.parametrize("name", ["my ecg.hea", "r.v2.hea", "Zoë.hea", "r.HEA"])
def test_a_name_that_no_wfdb_record_can_have_is_refused_at_once(tmp_path, name):
    with (
        pytest.raises(InputError, match="cannot name a WFDB record"),
        ecg_writer(tmp_path / name, fs=125),
    ):
        pytest.fail("The work was begun.")
    assert not list(tmp_path.iterdir())


def test_an_annotation_channel_with_no_room(sample, tmp_path):
    content = bytearray(sample.edf(tmp_path, annotated=False).read_bytes())
    head, fields, position = content[:256], bytearray(), 256
    head[184:192], head[252:256] = b"1024    ", b"3   "
    third = ["EDF Annotations", "", "", "-1", "1", "-32768", "32767", "", "0", ""]
    for size, value in zip((16, 80, 8, 8, 8, 8, 8, 80, 8, 32), third, strict=True):
        fields += content[position : position + 2 * size] + value.ljust(size).encode()
        position += 2 * size
    (tmp_path / "r.edf").write_bytes(head + fields + content[position:])
    sample.check(read(tmp_path / "r.edf"))
