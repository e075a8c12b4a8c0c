"""The open PhysioNet sets: their pinned versions, and choosing which files to download."""

import fnmatch
import posixpath
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import requests

from cohorts.datasets.mirror import Mirror
from ppg2ecg.common.files import PathLike
from ppg2ecg.common.progress import with_bar
from ppg2ecg.errors import InputError, choose
from ppg2ecg.io.channels import WAVEFORM_HZ, Channel, short_name, usual
from ppg2ecg.io.wfdb.header import Header, read_header

PHYSIONET = "https://physionet.org/files"

_SEGMENT = re.compile(r"_(\d{4,}|layout)\.hea$")
"""How MIMIC names the header of a segment, as against that of a record."""


@dataclass(frozen=True)
class Dataset:
    """A pinned version on PhysioNet, and the patterns of the files that are taken by default."""

    folder: str
    credit: str
    default: tuple[str, ...] = ("*",)


DATASETS = {
    "bidmc": Dataset("bidmc/1.0.0", "Pimentel et al., BIDMC PPG and Respiration Dataset"),
    "challenge2015": Dataset(
        "challenge-2015/1.0.0",
        "Clifford et al., the PhysioNet/Computing in Cardiology Challenge 2015",
        default=("training", "LICENSE*"),
    ),
    "mimic3": Dataset(
        "mimic3wdb-matched/1.0",
        "Moody et al., MIMIC-III Waveform Database Matched Subset",
        default=(),
    ),
    "mimic3-clinical-demo": Dataset(
        "mimiciii-demo/1.4", "Johnson et al., MIMIC-III Clinical Database Demo"
    ),
    "mimic4": Dataset("mimic4wdb/0.1.0", "Moody et al., MIMIC-IV Waveform Database"),
}


def _matcher(patterns: Sequence[str]) -> Callable[[str], object]:
    """One expression for all patterns, since a list may have millions of lines."""
    spellings = (s for pattern in patterns for s in (pattern, f"{pattern.rstrip('/')}/*"))
    return re.compile("|".join(map(fnmatch.translate, spellings))).match


def _has_both(header: Header) -> bool:
    rate = header.frame_rate or WAVEFORM_HZ
    channels = [Channel(short_name(s.description), rate * s.per_frame) for s in header.signals]
    waves = [channel for channel in channels if channel.fs >= WAVEFORM_HZ]
    return bool(usual(waves, "ppg") and usual(waves, "ecg"))


class _Pairs:
    """Finds the signal files of the segments with a PPG and an ECG, by downloading headers.

    Attributes:
        headers: Those that were downloaded. They stay, so a study can count what was passed over.
    """

    def __init__(self, mirror: Mirror, names: Iterable[str]) -> None:
        self._mirror = mirror
        self._names = sorted(
            (name for name in names if name.endswith(".hea")),
            key=lambda name: bool(_SEGMENT.search(name)),
        )
        folders = set(map(posixpath.dirname, self._names))
        self._listed = mirror.listed(lambda name: posixpath.dirname(name) in folders)
        self._seen: set[str] = set()
        self.headers: dict[str, Path] = {}

    def signal_files(self) -> dict[str, str]:
        """Return their checksums by name."""
        files = []
        for name in with_bar(self._names, "Reading headers"):
            if name not in self._seen:
                files += self._of(name)
        return {name: self._listed[name] for name in files if name in self._listed}

    def _header(self, name: str) -> Header | None:
        if name in self._listed:
            self.headers[name] = self._mirror.get(name, self._listed[name])
            with suppress(InputError):
                return read_header(self.headers[name])
        return None

    def _of(self, name: str) -> list[str]:
        folder, record = posixpath.dirname(name), self._header(name)
        parts = [record]
        if record is not None and record.segments:
            names = [posixpath.join(folder, f"{segment}.hea") for segment, _ in record.segments]
            self._seen.update(names)
            # A first segment of no length is the layout, which lists every channel of the record.
            layout = None if record.segments[0][1] else self._header(names.pop(0))
            parts = [*map(self._header, names)] if layout is None or _has_both(layout) else []
        paired = [part for part in parts if part is not None and _has_both(part)]
        return [posixpath.join(folder, signal.file) for part in paired for signal in part.signals]


def _address(dataset: Dataset, base_url: str | None) -> str:
    base_url = PHYSIONET if base_url is None else base_url
    if not re.match(r"https?://[^/]", base_url):
        raise InputError(f"--base-url is {base_url!r}, but must start with https:// or http://.")
    return f"{base_url.rstrip('/')}/{dataset.folder}"


def fetch(
    dataset: str,
    out: PathLike,
    *,
    only: Sequence[str] = (),
    base_url: str | None = None,
    paired_only: bool = False,
) -> list[Path]:
    """Download a set into a folder, and return its files.

    Each file is checked against the pinned version's own SHA256SUMS.txt before it gets its name.
    Files that are already right are kept, and a partial one continues where it stopped. The
    list itself is downloaded once for a folder.

    Args:
        dataset: "bidmc", "challenge2015", "mimic3", "mimic3-clinical-demo" or "mimic4".
        out: The folder to fill.
        only: Folders or patterns within the set. "mimic3" is too large to take without.
        base_url: A mirror of PhysioNet's `files` folder.
        paired_only: Take signals only of the records and segments that have a PPG and an ECG.

    Returns:
        The paths of the files, each verified.

    Examples:
        >>> fetch("mimic3", "data")
        Traceback (most recent call last):
        ppg2ecg.errors.InputError: mimic3 holds over 20,000 records, ...
    """
    chosen = choose(DATASETS, dataset, "DATASET")
    patterns = [only] if isinstance(only, str) else only or chosen.default
    if not patterns:
        raise InputError(
            f"{dataset} holds over 20,000 records, most of them days long. Choose a part, "
            "as with --only p00/p000878, or take it all with --only '*'."
        )
    address, folder = _address(chosen, base_url), Path(out).resolve()
    with requests.Session() as session:
        mirror = Mirror(session, address, folder)
        files, headers = mirror.listed(_matcher(patterns)), {}
        if not files:
            raise InputError(
                f"{mirror.list_url} lists no file that matches {', '.join(patterns)}. "
                f"Give --only a folder or a pattern from that list, which is now in {folder}."
            )
        if paired_only:
            pairs = _Pairs(mirror, files)
            licences = {name: sha for name, sha in files.items() if name.startswith("LICENSE")}
            if not (signals := pairs.signal_files()):
                raise InputError(
                    f"No record under {', '.join(patterns)} has both a PPG and an ECG. Choose "
                    "other records with --only."
                )
            files, headers = signals | licences, pairs.headers
        fetched = [mirror.get(*file) for file in with_bar(files.items(), f"Fetching {dataset}")]
    return [*headers.values(), *fetched]
