"""What a file that cannot be read seems to be, and what to do with it."""

import re
from pathlib import Path

from ppg2ecg.errors import InputError
from ppg2ecg.io.text import Head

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
