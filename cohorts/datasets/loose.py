"""The recordings in a folder of any layout, and the kind of input that each is."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from cohorts.datasets.entries import Entry, walk
from cohorts.datasets.layouts import TRUTHS, VIDEO
from cohorts.datasets.manifests import name_of
from ppg2ecg.errors import InputError, collecting
from ppg2ecg.io import open_record
from ppg2ecg.io.text import read_head

_NO_RECORDING = re.compile(
    r"(readme|licen[cs]e|records|annotators|sha256sums|info|tags)([-_.].*)?|.*\.(md|pdf|html?|docx?"
    r"|png|jpe?g|bmp|tiff?|svg|json|toml|ya?ml|ipynb|py|r|m|log|ini|db|model)",
    re.IGNORECASE,
)
_CORRECTIONS = "-corrections.csv"
"""What the viewer adds to a record's name when it saves."""
_PICTURE, _FEWEST_FRAMES = re.compile(r".*\.(png|jpe?g|bmp|tiff?)", re.IGNORECASE), 100
_COLOURS = ("r|red", "g|green", "b|blue")


def _holds_frames(names: Collection[str]) -> bool:
    return sum(bool(_PICTURE.fullmatch(name)) for name in names) >= _FEWEST_FRAMES


def is_video(path: Path) -> bool:
    """Whether it is a video's file, a folder of frames or a table of mean colours."""
    if path.is_dir():
        return _holds_frames(os.listdir(path))
    if re.fullmatch(VIDEO, path.name, re.IGNORECASE):
        return True
    with suppress(InputError, OSError):
        headings = re.split(r"[\s,;\"]+", read_head(path).top.partition("\n")[0].lower())
        return all(any(re.fullmatch(x, heading) for heading in headings) for x in _COLOURS)
    return False


def _files(path: Path) -> list[Path]:
    """The files of the record at a path. There are none if it is no record."""
    with suppress(InputError, OSError, ValueError), collecting():
        return open_record(path).files
    return []


def _records(parent: Path, names: list[str]) -> Iterator[Path]:
    """A folder's records, without the files that belong to another."""
    if _holds_frames(names) or (not any(x.endswith(".hea") for x in names) and _files(parent)):
        yield parent
        return
    headers = {name.removesuffix(".hea") for name in names if name.endswith(".hea")}
    parts = {
        file.name
        for name in names
        if re.search(r"\.hea$|_signals?\.csv$", name, re.IGNORECASE)
        for file in Entry(name="", subject="", path=str(parent / name)).files()
        if file.name != name
    }
    for name in names:
        annotates = name.partition(".")[0] in headers and not name.endswith(".hea")
        if not (annotates or name in parts or name in TRUTHS or name.endswith(_CORRECTIONS)):
            yield from [parent / name] * (not _NO_RECORDING.fullmatch(name))


def loose_records(folder: Path, skipped: Collection[Path]) -> list[Entry]:
    """List every record under a folder as a subject of its own, named by its path from there."""
    entries = []
    for parent, names in walk(folder):
        if any(parent.is_relative_to(path) for path in skipped):
            continue
        names = [name for name in names if parent / name not in skipped]
        truth = next((str(parent / name) for name in TRUTHS if name in names), None)
        for path in _records(parent, names):
            name = name_of(path.name if path == folder else path.relative_to(folder).as_posix())
            saved = path.with_name(name_of(path.name) + _CORRECTIONS)
            entries.append(
                Entry(
                    name=name,
                    subject=name,
                    path=str(path),
                    reference=truth if truth and is_video(path) else None,
                    corrections=str(saved) if saved.is_file() else None,
                )
            )
    return entries
