import h5py
import numpy as np
import pytest
from scipy.io import savemat

from ppg2ecg.errors import InputError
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


def test_a_struct_array_is_refused(sample, tmp_path):
    savemat(tmp_path / "r.mat", {"data": np.array([{"ppg": sample.ppg}] * 2), "fs": 125})
    with pytest.raises(InputError, match="not in a struct array"):
        read(tmp_path / "r.mat")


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
