"""One small recording, and files of it in every format, written by other people's libraries."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from ppg2ecg.io.wfdb.signals import library

FS = 125


@dataclass(frozen=True)
class Sample:
    """Four seconds of two channels, in whole thousandths so that every format holds them."""

    times = np.arange(4 * FS) / FS
    ppg = np.round(np.sin(7 * times) + 0.3, 3)
    ecg = np.round(np.cos(9 * times), 3)

    @property
    def frame(self):
        return pd.DataFrame({"time_s": self.times, "ppg": self.ppg, "ecg": self.ecg})

    def check(self, recording, kinds=("ppg", "ecg")):
        for kind in kinds:
            assert recording.require(kind).fs == FS
            np.testing.assert_allclose(
                recording.require(kind).values, getattr(self, kind), rtol=0, atol=1e-9
            )

    def wfdb(self, folder, name="r", fmt="16", names=("PLETH", "II"), part=slice(None)):
        values = {"PLETH": self.ppg[part], "II": self.ecg[part]}
        # The library's writer uses what pandas has deprecated.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            library().wrsamp(
                name,
                FS,
                units=["mV" if n == "II" else "NU" for n in names],
                sig_name=list(names),
                d_signal=np.column_stack([np.rint(values[n] * 1000) for n in names]).astype(
                    np.int32
                ),
                fmt=[fmt] * len(names),
                adc_gain=[1000.0] * len(names),
                baseline=[0] * len(names),
                write_dir=str(folder),
            )
        return folder / f"{name}.hea"

    def segments(self, folder):
        """A MIMIC-like record: a layout, then two segments with their channels in either order."""
        self.wfdb(folder, "r_1", "16", ("II", "PLETH"), slice(0, 200))
        self.wfdb(folder, "r_2", "212", ("PLETH", "II"), slice(200, None))
        layout = "r_0 2 125 0\n~ 0 1/NU 0 0 0 0 0 PLETH\n~ 0 1/mV 0 0 0 0 0 II\n"
        (folder / "r_0.hea").write_text(layout)
        (folder / "r.hea").write_text("r/3 2 125 500\nr_0 0\nr_1 200\nr_2 300\n")
        return folder / "r.hea"

    def edf(self, folder, suffix="edf", annotated=True):
        import edfio

        file, signal = {"edf": (edfio.Edf, edfio.EdfSignal), "bdf": (edfio.Bdf, edfio.BdfSignal)}[
            suffix
        ]
        scale = {"physical_range": (-2, 2), "digital_range": (-2000, 2000)}
        signals = [
            signal(self.ppg, FS, label="Pleth", **scale),
            signal(self.ecg, FS, label="ECG II", physical_dimension="mV", **scale),
        ]
        notes = [edfio.EdfAnnotation(1, None, "cough")] if annotated else None
        file(signals, annotations=notes).write(folder / f"r.{suffix}")
        return folder / f"r.{suffix}"

    def mat(self, folder, **options):
        from scipy.io import savemat

        savemat(folder / "r.mat", {"ppg": self.ppg, "ecg": self.ecg, "fs": FS}, **options)
        return folder / "r.mat"

    def capnobase(self, folder):
        import h5py

        with h5py.File(folder / "r.mat", "w", userblock_size=512) as file:
            for name, values in (("pleth", self.ppg), ("ecg", self.ecg)):
                file[f"signal/{name}/y"] = values[None]
                file[f"param/samplingrate/{name}"] = [[float(FS)]]
            file["labels/ecg/peak/x"] = [[1.0, 126.0, 376.0]]
            file["labels/pleth/artif/x"] = [[126.0, 251.0]]
            file["labels/ecg/artif/x"] = np.zeros(2, np.uint64)
            file["labels/ecg/artif/x"].attrs["MATLAB_empty"] = 1
            file["meta/subject/age"] = [[41.0]]
            file["meta/subject/weight"] = [[np.nan]]
        return folder / "r.mat"

    def table(self, folder, suffix="csv"):
        write = self.frame.to_excel if suffix == "xlsx" else self.frame.to_csv
        write(folder / f"r.{suffix}", index=False)
        return folder / f"r.{suffix}"


SAMPLE = Sample()
FORMATS = {
    "wfdb-16": SAMPLE.wfdb,
    "wfdb-212": lambda folder: SAMPLE.wfdb(folder, fmt="212"),
    "wfdb-flac": lambda folder: SAMPLE.wfdb(folder, fmt="516"),
    "wfdb-segments": SAMPLE.segments,
    "edf": lambda folder: SAMPLE.edf(folder, annotated=False),
    "edf+": SAMPLE.edf,
    "bdf": lambda folder: SAMPLE.edf(folder, "bdf"),
    "mat": lambda folder: SAMPLE.mat(folder, do_compression=True),
    "mat-4": lambda folder: SAMPLE.mat(folder, format="4"),
    "capnobase": SAMPLE.capnobase,
    "csv": SAMPLE.table,
    "csv.gz": lambda folder: SAMPLE.table(folder, "csv.gz"),
    "xlsx": lambda folder: SAMPLE.table(folder, "xlsx"),
}


@pytest.fixture(scope="session")
def sample():
    return SAMPLE


@pytest.fixture(params=FORMATS)
def any_record(request, tmp_path):
    """The sample, alone in a folder, in each format in turn."""
    return FORMATS[request.param](tmp_path)


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes exactly as given, and return the path."""

    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
