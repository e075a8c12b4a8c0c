"""The table of formats: the evidence by which each is known, and the function that opens it.

Of a file that none of them takes, it says what it seems to be, and what to do with it.
"""

import pkgutil
import re
from dataclasses import dataclass
from pathlib import Path

from ppg2ecg.errors import InputError
from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.text import Head

_UNIX_TIME = r'"?1\d{9}(\d{3})?([.,]\d*)?"?'
_HDF5 = rb"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Format:
    """A format is tried if every piece of evidence that its row gives is there.

    Attributes:
        opener: A function under `ppg2ecg.io`, imported only then. It takes a `Request` and returns
            a `Reader`, or None if a closer look shows another kind of file.
        name: A pattern for the end of the file's name, in any letter case. Folders end in "/".
        magic: A pattern for its first bytes.
        text: A pattern to find in its first lines.
    """

    opener: str
    name: str = r"[^/]"
    magic: bytes = b""
    text: str = ""

    def fits(self, name: str, head: Head) -> bool:
        return bool(
            re.search(f"(?:{self.name})$", name, re.IGNORECASE)
            and re.match(self.magic, head.raw, re.DOTALL)
            and (not self.text or re.search(self.text, head.top, re.MULTILINE))
        )


FORMATS = (
    Format("wfdb.record:open_wfdb", name=r"\.hea"),
    Format("edf.record:open_edf", name=r"\.(edf|bdf|rec)"),
    Format("devices.publishers:open_mat", name=r"\.mat"),
    Format("arrays.record:open_numpy", magic=rb"\x93NUMPY"),
    Format("arrays.record:open_numpy", name=r"\.npz"),
    Format("tables.frames:open_parquet", magic=rb"PAR1"),
    Format("devices.lab.opensignals:open_hdf5", magic=_HDF5),
    Format("arrays.record:open_hdf5", magic=_HDF5),
    Format("devices.lab.biopac:open_acq", name=r"\.acq"),
    Format("devices.lab.xdf:open_xdf", magic=rb"XDF:"),
    Format("devices.wearables.embrace:open_avro", magic=rb"Obj\x01"),
    Format("devices.wearables.embrace:open_avro", name=r"/"),
    Format("devices.wearables.e4:open_session", name=r"/|\.zip"),
    Format("devices.lab.bids:open_physio", name=r"_physio\.(tsv|tsv\.gz|json)"),
    Format("devices.lab.siemens:open_unit_log", name=r"\.puls", text=r"\A\s*(\d+ ){4}"),
    Format("devices.lab.siemens:open_tick_log", text=r"^\s*(ACQ_TIME_TICS|Time_tics)\s"),
    Format("devices.lab.opensignals:open_text", text=r'^"?# OpenSignals Text File Format'),
    Format("devices.lab.opensignals:open_biosppy", text=r'^"?# Sampling Rate \(Hz\):='),
    Format("devices.lab.labchart:open_text", text=r'^"?Interval="?[\t,; ]+"?\d'),
    Format("devices.lab.biopac:open_text", text=r'(^|[\t,;])"?CH\d+"?[\t,;].*\n|sec/sample'),
    Format("devices.wearables.apple_watch:open_ecg", text=r"Watch ?\d|[,;\t]\"?(µV|μV|uV|mV)\W*$"),
    Format("devices.wearables.e4:open_file", text=rf"\A[\s,;]*({_UNIX_TIME}|\d{{4}}-\d\d-\d\d )"),
    Format("devices.wearables.kits:open_bangle", text=rf"\A\s*({_UNIX_TIME}[,;\t ]*)+$"),
    Format("devices.wearables.kits:open_bangle_pairs", name=r"HRM_data\d*\.csv"),
    Format("devices.wearables.kits:open_bangle_pairs", text=r"(?i)\A\W*raw\W+filt\W*$"),
    Format("devices.wearables.kits:open_emotibit", text=r"(?i)EmotiBitTimestamp"),
    Format("devices.wearables.polar:refuse_hrm", text=r"(?is)^\[Params\].*^SMode="),
    Format("devices.wearables.polar:open_log", text=r"sensor timestamp \[ns\]"),
    Format(
        "devices.wearables.shimmer:open_export", text=r"Timestamp\w*_(UN)?CAL\b|^\"?(RAW|CAL)\W"
    ),
    Format("devices.wearables.kits:open_maxim", text=r'^"?timestamp"?[,;\t] ?"?sampleNum'),
    Format("devices.wearables.arduino:open_log", text=r"\w ?[=:\[] ?-?\d|\d -> "),
    Format("devices.publishers:open_vitaldb", text=r'\A"?Time"?[,;\t]"?\w+/\w+'),
    Format("devices.publishers:open_capnobase", text=r"\bpleth_y\b"),
    Format("devices.publishers:open_bidmc", name=r"_Signals\.csv"),
    Format("tables.record:open_rows", text=r"^.{200}"),
)


def open_known(request: Request) -> Reader | None:
    """Open a file or a folder by the first format that takes it."""
    path, head = request.path, request.head
    name = f"{path.name}/" if path.is_dir() else path.name
    for row in FORMATS:
        if row.fits(name, head):
            reader: Reader | None = pkgutil.resolve_name(f"ppg2ecg.io.{row.opener}")(request)
            if reader is not None:
                return reader
    return None


READABLE = (
    "WFDB, EDF, MAT, NumPy, HDF5, Parquet, XDF, .xlsx and delimited text, and the exports of Apple "
    "Watch, Empatica, EmotiBit, Polar, Shimmer, OpenSignals, BIOPAC, LabChart, Siemens and Maxim"
)
_AS_TEXT = "Export it as text or EDF"
_KINDS = (
    (
        rb"\x80[\x02-\x05]",
        "a Python pickle, which is never opened as it can run code",
        "Save the arrays with numpy.savez",
    ),
    (rb"%PDF", "a PDF", "A picture of a signal cannot be read: export the samples"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "a picture", "Export the samples"),
    (rb"....ftyp|RIFF....AVI |\x1aE\xdf\xa3", "a video", "Give it to `ppg2ecg video`"),
    (rb"RIFF....WAVE|ID3|fLaC|OggS", "a sound file", _AS_TEXT),
    (rb"\xd0\xcf\x11\xe0", "an old or a locked Excel file", "Save it as plain .xlsx or as CSV"),
    (rb"PK\x03\x04.{26}meta\.json", "a model or a classifier of ours", "Name a recording here"),
    (
        rb"PK\x03\x04.{26}apple_health",
        "an export of Apple Health",
        "Unpack it, and name a file in its folder electrocardiograms",
    ),
    (
        rb"PK\x03\x04|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar",
        "an archive",
        "Unpack it, and name a file in it",
    ),
    (rb"VITA", "a .vital file", "Save its tracks as CSV with the vitaldb library"),
    (rb".{128}DICM", "DICOM", "Extract the pulse log or the waveform from it"),
    (rb".{8}\.FIT", "a FIT activity file, which holds no waveform", "Export its intervals as CSV"),
    (rb"SQLite format 3", "an SQLite database", "Export the table of samples as CSV"),
    (rb"ARROW1", "a Feather file", "Save it as Parquet"),
    (rb"0 {7}.{160}\d\d\.\d\d\.|\xffBIOSEMI", "EDF or BDF", "End its name in .edf or .bdf"),
    (rb"MATLAB \d", "a MAT file", "End its name in .mat"),
    (rb"version https://git-lfs", "a Git LFS pointer with no numbers", "Fetch the file itself"),
    (
        rb"(?i)\s*<(!doctype html|html)",
        "a web page, with no numbers in a table",
        "Download the file again",
    ),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", "XML", _AS_TEXT),
    (rb"(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*\"", "JSON", "Save the samples as CSV"),
)
_BY_SUFFIX = {
    ".adicht": ("a LabChart document", "Export it as a LabChart text file"),
    ".dat": ("binary samples", "If it is WFDB, a signal file needs its .hea beside it"),
    ".atr": ("a WFDB annotation file", "Name its record"),
}


def refuse_unknown(path: Path, head: Head) -> None:
    """Raise an error for anything but a workbook, or text that may be a table."""
    if head.raw.startswith(b"PK") and re.search(rb"xl/|\[Content_Types\]", head.raw):
        return
    found = next((kind[1:] for kind in _KINDS if re.match(kind[0], head.raw, re.DOTALL)), None)
    if found is None and head.lines:
        return
    unknown = ("binary or damaged", f"{_AS_TEXT}; a signal file needs its .hea beside it")
    kind, remedy = found or _BY_SUFFIX.get(path.suffix.lower(), unknown)
    raise InputError(f"It seems to be {kind}. {remedy}. We read {READABLE}.")
