"""The table of formats: the evidence by which each is known, and the function that opens it."""

import pkgutil
import re
from dataclasses import dataclass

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
    Format("devices.publishers.capnobase:open_mat", name=r"\.mat"),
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
    Format("devices.lab.biosppy:open_text", text=r'^"?# Sampling Rate \(Hz\):='),
    Format("devices.lab.labchart:open_text", text=r'^"?Interval="?[\t,; ]+"?\d'),
    Format("devices.lab.biopac:open_text", text=r'(^|[\t,;])"?CH\d+"?[\t,;].*\n|sec/sample'),
    Format("devices.wearables.apple_watch:open_ecg", text=r"Watch ?\d|[,;\t]\"?(µV|μV|uV|mV)\W*$"),
    Format("devices.wearables.e4:open_file", text=rf"\A[\s,;]*({_UNIX_TIME}|\d{{4}}-\d\d-\d\d )"),
    Format("devices.wearables.bangle:open_log", text=rf"\A\s*({_UNIX_TIME}[,;\t ]*)+$"),
    Format("devices.wearables.bangle:open_pairs", name=r"HRM_data\d*\.csv"),
    Format("devices.wearables.bangle:open_pairs", text=r"(?i)\A\W*raw\W+filt\W*$"),
    Format("devices.wearables.emotibit:open_parsed", text=r"(?i)EmotiBitTimestamp"),
    Format("devices.wearables.polar:refuse_hrm", text=r"(?is)^\[Params\].*^SMode="),
    Format("devices.wearables.polar:open_log", text=r"sensor timestamp \[ns\]"),
    Format(
        "devices.wearables.shimmer:open_export", text=r"Timestamp\w*_(UN)?CAL\b|^\"?(RAW|CAL)\W"
    ),
    Format("devices.wearables.maxim:open_log", text=r'^"?timestamp"?[,;\t] ?"?sampleNum'),
    Format("devices.wearables.arduino:open_log", text=r"\w ?[=:\[] ?-?\d|\d -> "),
    Format("devices.publishers.vitaldb:open_tracks", text=r'\A"?Time"?[,;\t]"?\w+/\w+'),
    Format("devices.publishers.capnobase:open_csv", text=r"\bpleth_y\b"),
    Format("devices.publishers.bidmc:open_csv", name=r"_Signals\.csv"),
    Format("tables.rows:open_rows", text=r"^.{200}"),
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
