import h5py
import numpy as np
import pytest
from scipy.io import savemat

from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.io import read

LAYOUTS = {
    "time vector": lambda s: {"t": s.times, "ppg": s.ppg[:, None], "ecg": s.ecg},
    "a rate each": lambda s: {"ppg": s.ppg, "fs_ppg": 125, "ecg": s.ecg, "ecg_fs": 125},
    "structs": lambda s: {"data": {"ppg": {"v": s.ppg, "fs": 125}, "ekg": {"v": s.ecg, "fs": 125}}},
    "labelled matrix": lambda s: {"x": np.c_[s.ecg, s.ppg], "labels": ["II", "PLETH"], "Fs": 125},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_usual_ways_to_save_signals(sample, tmp_path, layout):
    savemat(tmp_path / "r.mat", LAYOUTS[layout](sample))
    sample.check(read(tmp_path / "r.mat"))


def test_troika_needs_its_rate(sample, tmp_path):
    savemat(tmp_path / "r.mat", {"sig": [sample.ecg, sample.ppg, *np.eye(4, 500)]})
    with pytest.raises(InputError, match="Give it in Hz with `fs`"):
        read(tmp_path / "r.mat")
    recording = read(tmp_path / "r.mat", fs=125, channels=["accx"])
    sample.check(recording)
    assert recording.others["accx"].values.argmax() == 1


def struct_array(path, sample, version):
    people = [{"ppg": {"v": sample.ppg + k, "fs": 125.0}} for k in range(3)]
    if version == 5:
        savemat(path, {"data": np.array(people), "licence": "open"})
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for k, person in enumerate(people):
            file[f"#refs#/{k}/v"], file[f"#refs#/{k}/fs"] = person["ppg"]["v"][None], [[125.0]]
        references = [[file[f"#refs#/{k}"].ref] for k in range(3)]
        file.create_dataset("data/ppg", data=references, dtype=h5py.ref_dtype)
    return path


@pytest.mark.parametrize("version", [5, 7.3])
def test_a_subject_of_a_struct_array_is_chosen(sample, tmp_path, version):
    path = struct_array(tmp_path / "r.mat", sample, version)
    with pytest.warns(SignalWarning, match="holds 3 recordings, and the first is read"):
        sample.check(read(path), ["ppg"])
    third = read(path, entry=3)
    assert (third.name, third.ppg.fs) == ("r-3", 125)
    np.testing.assert_allclose(third.ppg.values, sample.ppg + 2)
    for entry, cause in ((4, "holds 3 recordings"), (0, "must be 1, 2, 3")):
        with pytest.raises(InputError, match=cause):
            read(path, entry=entry)


def test_a_struct_array_beside_plain_signals_is_passed_over(sample, tmp_path):
    notes = np.array([{"marks": np.arange(50.0)}] * 2)
    savemat(tmp_path / "r.mat", {"ppg": sample.ppg, "fs": 125, "notes": notes})
    assert read(tmp_path / "r.mat").meta["channels"] == ["ppg"]


def test_capnobase_labels_count_from_one_and_follow_the_span(sample, tmp_path):
    path = sample.capnobase(tmp_path)
    recording = read(path)
    assert recording.labels["ecg"].tolist() == [0, 1, 3]
    assert recording.artifacts["ppg"].tolist() == [[1, 2]]
    assert recording.artifacts["ecg"].shape == (0, 2)
    assert recording.meta["age"] == 41
    assert "weight" not in recording.meta
    part = read(path, start=1.5)
    assert (part.labels["ecg"].tolist(), part.artifacts["ppg"].tolist()) == ([3], [[1.5, 2]])


def test_capnobase_as_csv(sample, saved):
    saved('"case_id","samplingrate_pleth"\n"0009_8min",125\n', "0009_8min_param.csv")
    saved('"subject_age","subject_weight"\n41,70.5\n', "0009_8min_meta.csv")
    saved('"ecg_peak_x","pleth_artif_x"\n" 1 126 376"," 126 251"\n', "0009_8min_labels.csv")
    text = sample.frame[["ppg", "ecg"]].to_csv(index=False, header=["pleth_y", "ecg_y"])
    recording = read(saved(text, "0009_8min_signal.csv"))
    sample.check(recording)
    assert (recording.name, recording.subject) == ("0009_8min", "0009")
    assert (recording.meta["age"], recording.meta["weight"]) == (41, 70.5)
    assert recording.labels["ecg"].tolist() == [0, 1, 3]
    assert recording.artifacts["ppg"].tolist() == [[1, 2]]


def test_a_claim_of_too_many_numbers_is_refused(tmp_path):
    with h5py.File(tmp_path / "r.mat", "w", userblock_size=512) as file:
        file.create_dataset("ppg", shape=(1, 2**40), dtype="f8", chunks=(1, 1024))
    with pytest.raises(InputError, match="claims 1,099,511,627,776 numbers"):
        read(tmp_path / "r.mat", fs=125)
