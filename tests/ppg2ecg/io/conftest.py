"""One small recording, and files of it in every format, written by other people's libraries."""

import gzip
import json
import struct
import warnings
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ppg2ecg.io.wfdb.annotations import library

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
START = 1_700_000_000  # 2023-11-14 22:13:20 UTC
COUNTS = np.rint(SAMPLE.ppg * 1000) + 1000


@dataclass(frozen=True)
class Export:
    """A file, and what must be read from it."""

    path: Path
    format: str = ""
    values: dict = field(default_factory=lambda: {"ppg": SAMPLE.ppg, "ecg": SAMPLE.ecg})
    fs: float = FS
    start: str | None = None
    units: str = ""


def lines(pattern):
    """A line for each sample, from a pattern of i, t, p (PPG), e (ECG) and c (the PPG's counts)."""
    samples = zip(SAMPLE.times, SAMPLE.ppg, SAMPLE.ecg, COUNTS.astype(int), strict=True)
    return "".join(
        pattern.format(
            i=i,
            t=t,
            p=p,
            e=e,
            c=c,
            ms=START * 1000 + 8 * i,
            ns=6 * 10**17 + 8 * 10**6 * i,
            nibble=i % 16,
            tick=14_400_000 + 2 * i,
        )
        + "\n"
        for i, (t, p, e, c) in enumerate(samples)
    )


def text(name, content, *facts, **more):
    def write(folder):
        (folder / name).write_text(content, encoding="utf-8")
        return Export(folder / name, *facts, **more)

    return write


def e4_files():
    return {
        "BVP.csv": f"{START}.00\n64.000000\n" + lines("{p}"),
        "ACC.csv": f"{START}.000000, " * 2
        + f"{START}.000000\n32.000000, 32.000000, 32.000000\n"
        + "-1,64,5\n" * 250,
    }


def e4(folder, packed):
    facts = ("Empatica E4", {"ppg": SAMPLE.ppg}, 64, "2023-11-14T22:13:20+00:00")
    if packed:
        with zipfile.ZipFile(folder / "r.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in e4_files().items():
                archive.writestr(f"session/{name}", content)
        return Export(folder / "r.zip", *facts)
    (folder / "r").mkdir()
    for name, content in e4_files().items():
        (folder / "r" / name).write_text(content)
    return Export(folder / "r", *facts)


def embrace(folder, name="r.avro", start_s=START, codec="deflate", zone_s=0):
    import fastavro

    def record(name, **fields):
        return {
            "type": "record",
            "name": name,
            "fields": [{"name": k, "type": v} for k, v in fields.items()],
        }

    timing = {"timestampStart": "long", "samplingFrequency": "float"}
    axes = {axis: {"type": "array", "items": "int"} for axis in "xyz"}
    motion = record("Acc", **timing, imuParams=record("Imu", conversionFactor="float"), **axes)
    pulse = record("Bvp", **timing, values={"type": "array", "items": "float"})
    schema = record("Data", timezone="int", rawData=record("Raw", bvp=pulse, accelerometer=motion))
    timed = {"timestampStart": start_s * 10**6, "samplingFrequency": FS}
    later = {"timestampStart": start_s * 10**6 + 400_000, "samplingFrequency": 25}
    raw = {
        "bvp": {**timed, "values": COUNTS.tolist()},
        "accelerometer": {**later, "imuParams": {"conversionFactor": 1 / 2048}}
        | dict.fromkeys("xyz", (2048,) * 90),
    }
    with open(folder / name, "wb") as file:
        fastavro.writer(
            file,
            schema,
            [{"timezone": zone_s, "rawData": raw}],
            codec=codec,
            sync_marker=bytes(range(16)),
        )
    start = "2023-11-14T22:13:20+00:00"
    return Export(folder / name, "Empatica EmbracePlus", {"ppg": COUNTS}, start=start, units="nW")


def opensignals_hdf5(folder):
    import h5py

    with h5py.File(folder / "r.h5", "w") as file:
        device = file.create_group("00:11")
        device.attrs.update({"sampling rate": FS, "date": "2023-1-4", "time": "7:3:47.29"})
        device["raw/nSeq"] = np.arange(500)[:, None] % 16
        for number, (sensor, values) in enumerate((("ECG", SAMPLE.ecg), ("BVP", SAMPLE.ppg)), 1):
            device[f"raw/channel_{number}"] = values[:, None]
            device[f"raw/channel_{number}"].attrs.update(sensor=sensor, label=f"A{number}")
    return Export(folder / "r.h5", "OpenSignals", start="2023-01-04T07:03:47.029000")


def acq(folder):
    """An uncompressed file of AcqKnowledge 3.5, with two channels of doubles and no markers."""
    content = struct.pack("<hIih4xd", 0, 35, 400, 2, 1000 / FS).ljust(400, b"\0")
    for number, name in enumerate((b"PPG100C", b"ECG100C")):
        header = struct.pack("<ih40s22x20sidd", 200, number, name, b"mV", 500, 1, 0)
        content += header.ljust(200, b"\0")
    content += (
        struct.pack("<6h", 4, 0, 8, 1, 8, 1) + np.column_stack([SAMPLE.ppg, SAMPLE.ecg]).tobytes()
    )
    (folder / "r.acq").write_bytes(content + bytes(200))
    return Export(folder / "r.acq", "AcqKnowledge", units="mV")


def xdf(folder, ecg_start_s=100.0, rate=FS):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><datetime>2023-11-14T10:00:00+0100</datetime></info>")
    streams = [("Wrist", "PPG", SAMPLE.ppg, 100.0), ("Strap", "ECG", SAMPLE.ecg, ecg_start_s)]
    for number, (name, kind, values, start_s) in enumerate(streams, 1):
        stream = struct.pack("<I", number)
        info = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>1</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate>"
            "<channel_format>double64</channel_format></info>"
        )
        samples = (
            struct.pack("<Bdd", 8, start_s + t, x)
            for t, x in zip(SAMPLE.times, values, strict=True)
        )
        content += chunk(2, stream + info.encode())
        content += chunk(3, stream + struct.pack("<BI", 4, 500) + b"".join(samples))
        content += chunk(4, stream + struct.pack("<dd", start_s, 0))
    (folder / "r.xdf").write_bytes(content)
    return Export(folder / "r.xdf", "XDF", start="2023-11-14T10:00:00+01:00")


def bids(folder):
    facts = {"SamplingFrequency": FS, "Columns": ["cardiac", "ecg"], "cardiac": {"Units": "V"}}
    (folder / "r_physio.json").write_text(json.dumps(facts))
    (folder / "r_physio.tsv.gz").write_bytes(gzip.compress(lines("{p}\t{e}").encode(), mtime=0))
    return Export(folder / "r_physio.tsv.gz", "BIDS physio", units="V")


def npz(folder):
    np.savez_compressed(folder / "r.npz", ppg=SAMPLE.ppg, ecg=SAMPLE.ecg, fs=FS)
    return Export(folder / "r.npz", "NumPy")


def npy(folder):
    np.save(folder / "r.npy", SAMPLE.frame.to_records(index=False))
    return Export(folder / "r.npy", "NumPy")


def parquet(folder):
    times = pd.date_range("2023-11-14 10:00", periods=500, freq="8ms", tz="Asia/Tokyo")
    SAMPLE.frame.drop(columns="time_s").set_index(times).to_parquet(folder / "r.parquet")
    return Export(folder / "r.parquet", "Parquet", start="2023-11-14T10:00:00+09:00")


def hdf5(folder):
    import h5py

    with h5py.File(folder / "r.h5", "w") as file:
        file["ppg"], file["ecg"], file.attrs["sampling_rate"] = SAMPLE.ppg, SAMPLE.ecg, FS
    return Export(folder / "r.h5", "HDF5")


OPENSIGNALS = {
    "00:11": {
        "sensor": ["ECGBIT", "BVP"],
        "column": ["nSeq", "I1", "A1", "A2"],
        "sampling rate": FS,
        "date": "2023-11-14",
        "time": "10:0:0.500",
    }
}
EXPORTS = {
    "apple watch": text(
        "r.csv",
        'Name,Ada Byron\nDate of Birth,"10 Dec 1915"\nRecorded Date,2023-11-14 10:00:00 +0100\n'
        'Symptoms,\nDevice,"Watch6,1"\nSample Rate,125 hertz\n\n\nLead,Lead I\nUnit,µV\n\n'
        + lines("{e}"),
        "Apple Watch ECG",
        {"ecg": SAMPLE.ecg},
        start="2023-11-14T10:00:00+01:00",
        units="µV",
    ),
    "e4 folder": lambda folder: e4(folder, packed=False),
    "e4 zip": lambda folder: e4(folder, packed=True),
    "embrace": embrace,
    "bangle": text(
        "r.csv",
        f"{START},\n# fs: 125\n" + lines("{p},"),
        "table",
        {"ppg": SAMPLE.ppg},
        start="2023-11-14T22:13:20+00:00",
    ),
    "emotibit": text(
        "r_PG.csv",
        "LocalTimestamp,EmotiBitTimestamp,PacketNumber,TypeTag,PG\n"
        + lines("170000000{t:.3f},{ms},{i},PG,{c}"),
        "EmotiBit",
        {"ppg": COUNTS},
        start="2023-11-14T22:13:20+00:00",
    ),
    "polar": text(
        "r.txt",
        "Phone timestamp;sensor timestamp [ns];channel 0;ambient\n"
        + lines("2023-11-14T10:00:{t:06.3f};{ns};{c};{e}"),
        "Polar",
        {"ppg": COUNTS},
        start="2023-11-14T10:00:00",
    ),
    "shimmer": text(
        "r.csv",
        '"sep=\t"\nECG_TimestampSync_Unix_CAL\tECG_Int_Exp_A12_CAL\tECG_ECG_LA-RA_24BIT_CAL\t'
        "ECG_ECG_LL-RA_24BIT_CAL\tECG_PPG_A13_CAL\t\nms\tmV\tmV\tmV\tmV\t\n"
        + lines("{ms}\t{c}\t{p}\t{e}\t{p}\t"),
        "Shimmer",
        start="2023-11-14T22:13:20+00:00",
        units="mV",
    ),
    "shimmer capture": text(
        "r.csv",
        "Shimmer,Shimmer,Shimmer\nTimestamp,PPG A13,PPG A13\nCAL,RAW,CAL\nmSecs,no units,mV\n"
        + lines("{ms},{c},{p}"),
        "Shimmer",
        {"ppg": SAMPLE.ppg},
        start="2023-11-14T22:13:20+00:00",
        units="mV",
    ),
    "maxim": text(
        "r.csv",
        "reg 0x0D,0x00\n\ntimestamp,sampleNum,tagLEDC1,LEDC1,ECG,\n"
        + lines("{ms},{i},1,{p},{e},,,")
        + "stop time,1\n0x0D,7\n",
        "Maxim kit",
        start="2023-11-14T22:13:20+00:00",
    ),
    "arduino": text(
        "r.txt",
        "Initializing...\n" + lines("10:00:{t:06.3f} -> red={e}, ir={c}"),
        "serial log",
        {"ppg": COUNTS},
        start="10:00:00",
    ),
    "opensignals": text(
        "r.txt",
        f"# OpenSignals Text File Format\n# {json.dumps(OPENSIGNALS)}\n# EndOfHeader\n"
        + lines("{nibble}\t0\t{e}\t{p}\t"),
        "OpenSignals",
        start="2023-11-14T10:00:00.500000",
    ),
    "opensignals hdf5": opensignals_hdf5,
    "biosppy": text(
        "r.txt",
        "# Simple Text Format\n# Sampling Rate (Hz):= 125.00\n"
        "# Date:= 2023-11-14T10:00:00\n# Labels:= ECG\tPPG\n" + lines("{e}\t{p}"),
        "BioSPPy text",
        start="2023-11-14T10:00:00",
    ),
    "acq": acq,
    "acqknowledge text": text(
        "r.txt",
        "a.acq\n8 msec/sample\n2 channels\nECG100C\nmV\nPPG, X, PPGED-R\nVolts\n"
        "CH1\tCH13\t\n500\t500\t\n" + lines("{e}\t{p}\t"),
        "AcqKnowledge text",
        units="V",
    ),
    "labchart": text(
        "r.txt",
        "Interval=\t8 ms\nExcelDateTime=\t4.52445e+004\t14/11/2023 12:00:00\n"
        "TimeFormat=\tStartOfBlock\n"
        "DateFormat=\t\nChannelTitle=\tECG\tPulse\n"
        "Range=\t2.000 mV\t10.000 V\nUnitName=\t*\t*\n"
        + lines("6{t:.3f}\t{e}\t{p}").replace("\n", "\t#* cuff on\n", 2),
        "LabChart text",
        start="2023-11-14T12:01:00",
        units="V",
    ),
    "bids": bids,
    "xdf": xdf,
    "siemens ticks": text(
        "r.log",
        "ScanDate    = 20231114_100000\nSampleTime  = 2\n\n"
        "ACQ_TIME_TICS  CHANNEL  VALUE  SIGNAL\n\n"
        + lines("  {tick}  PULS  {c} ")
        + "  14400009  PULS  2048  PULS_TRIGGER\n",
        "Siemens log",
        {"ppg": COUNTS},
        200,
        "2023-11-14T10:00:00",
    ),
    "siemens puls": text(
        "r.puls",
        "1 2 40 280 5002 LOGVERSION 102 6002 "
        + lines("{c}").replace("\n", " 5000 ", 3).replace("\n", " ")
        + "5003\nPULS Freq Per: 66 906\n"
        "LogStartMDHTime:  36000000\nLogStopMDHTime:   36010020\n6003\n",
        "Siemens log",
        {"ppg": COUNTS},
        50,
        "10:00:00",
    ),
    "vitaldb": text(
        "r.csv",
        "Time,SNUADC/PLETH\n0" + lines(",{p}").replace("\n,", "\n0.008,", 1),
        "VitalDB",
        {"ppg": SAMPLE.ppg},
    ),
    "lines": text(
        "r.txt",
        "".join(
            f"{name},{lines(key).replace(chr(10), ',')}\n"
            for name, key in (("time_s", "{t}"), ("ppg", "{p}"), ("ecg", "{e}"))
        ),
        "table",
    ),
    "npz": npz,
    "npy": npy,
    "parquet": parquet,
    "hdf5": hdf5,
}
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
    "csv.bz2": lambda folder: SAMPLE.table(folder, "csv.bz2"),
    "csv.xz": lambda folder: SAMPLE.table(folder, "csv.xz"),
    "xlsx": lambda folder: SAMPLE.table(folder, "xlsx"),
}


@pytest.fixture(scope="session")
def sample():
    return SAMPLE


@pytest.fixture(params=[*FORMATS, *EXPORTS])
def any_record(request, tmp_path):
    """The sample as an `Export`, alone in a folder, in each format in turn."""
    if request.param in EXPORTS:
        return EXPORTS[request.param](tmp_path)
    return Export(FORMATS[request.param](tmp_path))


@pytest.fixture
def export(tmp_path):
    """Write a device's export by its name."""
    return lambda device, **options: EXPORTS[device](tmp_path, **options)


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes exactly as given, and return the path."""

    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
