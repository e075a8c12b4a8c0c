"""What is particular to each device. The contract test reads a plain export of each."""

import gzip
import json
import pickle
import zipfile

import numpy as np
import pytest

from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.io import open_record, read
from ppg2ecg.io.channels import accelerometer

ECG_UV = np.array([-136.709, 1204.5, 27.0, -0.25] * 30)


def changed(export, old, new, count=-1):
    text = export.path.read_text(encoding="utf-8")
    assert old in text
    export.path.write_text(text.replace(old, new, count), encoding="utf-8")
    return export.path


@pytest.mark.parametrize(
    ("rate", "spell"),
    [
        ("Sample Rate,513.625 hertz", "{:g}".format),
        ("Sample Rate,513.625 hertz", "{:,g}".format),
        ('Messrate,"513,625\xa0Hertz"', lambda x: f"{x:g}".replace(".", ",")),
        ("Fréquence;513,625 hertz", lambda x: f'"{x:,g}"'.replace(",", "\u202f").replace(".", ",")),
        ("Samplingsfrekvens,513,625 hertz", lambda x: f"{x:g}".replace(".", ",").replace("-", "−")),
        ("नमूना दर,513.625 हर्ट्ज़", "{:g}".format),
        ("サンプルレート,513.625ヘルツ", "{:g}".format),
    ],
)
def test_an_apple_watch_in_any_locale(saved, rate, spell):
    head = f'名前,Ada\nGerät,"Watch6,1"\n{rate}\n\n\nAbleitung,Ableitung I\nEinheit,µV\n\n'
    ecg = read(saved(head + "\n".join(map(spell, ECG_UV)))).ecg
    assert (ecg.fs, ecg.units) == (513.625, "µV")
    np.testing.assert_array_equal(ecg.values, ECG_UV)


def test_names_and_birth_dates_reach_no_description(export, saved, sample):
    titled = "Patient\nAda Byron\nBorn: 10 Dec 1915\n" + sample.frame.to_csv(index=False)
    for path in (export("apple watch").path, saved(titled)):
        described = json.dumps(open_record(path).describe())
        assert "Byron" not in described
        assert "1915" not in described


@pytest.mark.parametrize("name", ["e4 folder", "e4 zip"])
def test_an_e4_session_has_its_accelerometer(export, name):
    source = open_record(export(name).path)
    axes = accelerometer(source.channels)
    assert [(c.name, c.fs) for c in axes] == [("ACCX", 32), ("ACCY", 32), ("ACCZ", 32)]
    assert set(source.read(channels=["ACCY"]).others["ACCY"].values) == {64}


@pytest.mark.parametrize("head", ["1700000000\n64\n", "2023-11-14 22:13:20\n64.0\n"])
def test_an_e4_file_that_was_saved_again_is_known_by_its_name(saved, sample, head):
    recording = read(saved(head + "\n".join(map(str, sample.ppg)), "BVP.csv"))
    assert (recording.ppg.fs, len(recording.ppg)) == (64, 500)
    assert recording.meta["start_time"] == "22:13:20+00:00"


@pytest.mark.parametrize("pattern", ["{:d}", "{:d},", "{:.6f}"])
def test_the_sample_below_a_unix_time_is_no_rate(saved, pattern):
    values = [64, 64, *range(60, 160)]
    path = saved("\n".join(map(pattern.format, [1_700_000_000, *values])) + "\n")
    with pytest.raises(InputError, match="rate is unknown"):
        read(path)
    assert read(path, fs=50).ppg.values.tolist() == values


def test_a_folder_of_embrace_files_is_one_record(export, tmp_path):
    export("embrace", name="b.avro", start_s=1_700_000_006)
    export("embrace", name="a.avro", codec="null")
    recording = read(tmp_path, channels=["ACCZ"])
    assert (recording.ppg.end_s, recording.ppg.gaps.tolist()) == (10, [[4, 6]])
    assert recording.others["ACCZ"].gaps[0].tolist() == [0, 0.4]
    assert np.nanmax(recording.others["ACCZ"].values) == 1


def test_streams_of_an_xdf_file_keep_their_times(export):
    recording = read(export("xdf", ecg_start_s=101.0).path)
    assert (recording.ppg.gaps.tolist(), recording.ecg.gaps.tolist()) == ([], [[0, 1]])


def test_an_xdf_stream_of_no_stated_rate_is_timed_by_its_stamps(export, sample):
    sample.check(read(export("xdf", rate=0).path))


def test_an_embrace_keeps_local_time_and_info_names_the_zone(export, cli):
    path = export("embrace", zone_s=-6 * 3600).path
    assert read(path).meta["start_time"] == "16:13:20-06:00"
    assert "UTC-06:00" in cli("info", path).out


@pytest.mark.parametrize(("name", "header"), [("HRM_data0.csv", ""), ("r.csv", "raw,filt\n")])
def test_of_a_bangle_pair_the_raw_value_is_the_ppg(saved, name, header):
    values = [5000 + i % 17 * 9 for i in range(100)]
    path = saved(header + "".join(f"{x},{x - 5050}\n" for x in values), name)
    assert read(path, fs=25).ppg.values.tolist() == values


def test_one_short_tick_costs_a_siemens_log_no_sample(saved):
    rows = "".join(f"{14_400_000 + 2 * i - (i >= 100)} PULS {i}\n" for i in range(500))
    path = saved(f"SampleTime = 2\n\nACQ_TIME_TICS CHANNEL VALUE SIGNAL\n\n{rows}", "r.log")
    assert read(path).ppg.values.tolist() == list(range(500))


@pytest.mark.parametrize("stamped", [True, False])
def test_packets_that_a_wrapping_index_shows_as_lost_are_a_gap(saved, stamped):
    """Stamps also show a loss of more than one turn of the index."""
    kept = np.delete(np.arange(6000), np.r_[250:260, 3000 : 3500 if stamped else 3100])
    stamp = ", 09:00:{:06.3f}" * stamped
    rows = "".join(f"{i % 256}, {i % 97}.5{stamp.format((i // 3 + 1) * 0.015)}\n" for i in kept)
    ecg = read(saved(f"%OpenBCI Raw EEG Data\n%Sample Rate = 200.0 Hz\n{rows}"), ecg="column2").ecg
    assert ecg.fs == 200
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(ecg.values)), kept)


def test_a_labchart_channel_may_have_no_unit(export):
    assert read(changed(export("labchart"), "10.000 V", "1.1000")).ppg.units == ""


def test_a_unit_keeps_its_brackets(saved, sample):
    text = sample.frame.to_csv(index=False).replace("ecg\n", "ecg\ns,g/(cm^2),m/(s^2)\n")
    assert [c.units for c in open_record(saved(text)).channels] == ["g/(cm^2)", "m/s^2"]


def test_a_nan_of_windows_is_a_gap(export, sample):
    path = changed(export("vitaldb"), f"\n,{sample.ppg[2]}\n", "\n,-nan(ind)\n", 1)
    assert read(path).ppg.gaps.tolist() == [[0.016, 0.024]]


def test_frames_that_opensignals_lost_are_a_gap(export):
    path = export("opensignals").path
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[: 3 + 125] + lines[3 + 130 :]))
    assert read(path).ppg.gaps.tolist() == [[1, 1.04]]


def test_a_block_of_labchart_is_chosen(export, sample):
    path = export("labchart").path
    first = path.read_text()
    path.write_text(first + first.replace("8 ms", "0,004 s").replace(".", ","))
    with pytest.warns(SignalWarning, match="holds 2 blocks"):
        sample.check(read(path))
    second = read(path, entry=2).ppg
    assert second.fs == 250
    np.testing.assert_allclose(second.values, sample.ppg)


@pytest.mark.parametrize("top", ["a.acq\n8 msec/sample\n1 channels\nPulse\nVolts\n", ""])
def test_acqknowledge_counts_are_no_sample(saved, sample, top):
    rows = "".join(f"{t / 60:g},{p},\n" for t, p in zip(sample.times, sample.ppg, strict=True))
    sample.check(read(saved(f"{top}min,CH2,\n,500,\n{rows}"), ppg="CH2"), ["ppg"])


def test_columns_that_are_merely_called_ch1_are_an_ordinary_table(saved):
    assert read(saved("CH1,CH2\n" + "500,500\n" * 50), fs=125, ppg="CH1").ppg.duration_s == 0.4


def test_bids_inherits_from_the_data_sets_root(tmp_path, sample):
    (tmp_path / "dataset_description.json").write_text("{}")
    for task, fs in (("rest", 125), ("walk", 50)):
        facts = {"SamplingFrequency": fs, "Columns": ["cardiac"], "StartTime": -2.5}
        (tmp_path / f"task-{task}_physio.json").write_text(json.dumps(facts))
    path = tmp_path / "sub-01" / "func" / "sub-01_task-rest_physio.tsv.gz"
    path.parent.mkdir(parents=True)
    path.write_bytes(gzip.compress("\n".join(map(str, sample.ppg)).encode()))
    sample.check(read(path), ["ppg"])
    assert read(path).meta["time_origin_s"] == -2.5


def test_a_siemens_log_with_no_footer_needs_a_rate(export):
    path = changed(export("siemens puls"), "LogStop", "Log")
    with pytest.raises(InputError, match="rate is unknown"):
        read(path)
    assert len(read(path, fs=50).ppg) == 500


def test_empty_rows_of_a_vitaldb_track_are_a_gap(export, sample):
    path = changed(export("vitaldb"), f"\n,{sample.ppg[2]}\n", "\n,\n", 1)
    assert read(path).ppg.gaps.tolist() == [[0.016, 0.024]]


@pytest.mark.parametrize(
    "pattern",
    ["R[{0}] IR[{1}] G[0]", "Red:{0}\tIR:{1}", "red={0}\nir={1}", "IR={1}, Avg BPM=0 No finger?"],
)
def test_the_pairs_that_sketches_print(saved, pattern):
    values = list(range(90_000, 90_060))
    log = "Place your finger\n" + "".join(pattern.format(7, x) + "\n" for x in values)
    assert read(saved(log), fs=25).ppg.values.tolist() == values


@pytest.mark.parametrize("delimiter", [",", ", ", "\t", " ", ";"])
@pytest.mark.parametrize("brackets", ["{}", "[{}]\n"])
def test_samples_on_one_line(saved, sample, delimiter, brackets):
    line = brackets.format(delimiter.join(map(str, np.tile(sample.ppg, 30))))
    np.testing.assert_array_equal(read(saved(line), fs=125).ppg.values, np.tile(sample.ppg, 30))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("A pickle was run.",)


def test_no_pickle_is_run(tmp_path, saved, sample):
    with pytest.raises(InputError, match="Python pickle"):
        read(saved(pickle.dumps(Trap()), "r.pkl"))
    np.save(tmp_path / "r.npy", np.array([Trap()] * 20))
    with pytest.raises(InputError, match="Python object"):
        read(tmp_path / "r.npy", fs=125)
    np.savez(tmp_path / "r.npz", ppg=sample.ppg, notes=np.array([Trap()]))
    sample.check(read(tmp_path / "r.npz", fs=125), ["ppg"])


def test_an_unknown_file_is_named_with_what_can_be_read(saved, tmp_path):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.writestr("apple_health_export/export.xml", "")
    for path, kind in [
        (tmp_path / "export.zip", "Apple Health.*electrocardiograms"),
        (saved(b"%PDF-1.7\n", "ecg.pdf"), "a PDF"),
        (saved(gzip.compress(b"VITA\3\0\0\0"), "1.vital"), "vitaldb library"),
        (saved('{"ppg": [1, 2]}', "r.json"), "JSON"),
    ]:
        with pytest.raises(InputError, match=f"seems to be .*{kind}.*We read WFDB"):
            read(path)
