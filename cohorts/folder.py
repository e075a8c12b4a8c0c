"""A study's folder: what is in it, how it is put in place, and reading it again.

`study.json` holds the format's version, the settings, and the checksum of every other file.
"""

import hashlib
import json
import os
import re
import shutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import filelock
import pandas as pd

from cohorts.config.definition import Study
from cohorts.config.settings import from_table
from cohorts.results import StudyResults
from ppg2ecg import __version__
from ppg2ecg.common.files import Outputs, PathLike, digest_of
from ppg2ecg.errors import InputError, about, warn
from ppg2ecg.io.text import from_text_cell
from ppg2ecg.notices import INFERRED_NOTICE

VERSION = 2
"""Version 2 has more settings, tables and columns, and its template has the monitor corrections."""
INDEX, CACHE = "study.json", "cache"
TABLES = (
    *("results", "exclusions", "included", "summary", "comparisons", "regression"),
    *("sweeps", "sweeps_summary", "prior_gains", "disease_counts", "confusion"),
)
REPORTS = ("report.html", "report.pdf")
POPULATION = "population.model"

_KIND, _LOCK = "study", "study.lock"
_FIXED = (*(f"{name}.csv" for name in TABLES), *REPORTS, POPULATION)
_MODEL = re.compile(r"models/\w[\w.+-]*\.model", re.ASCII)
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_TEXT = ("record", "subject", "group", "category", "diagnoses", "sex", "path", "model", "date")
_PROSE = ("note", "reason", "warnings", "events", "ecg_from", "primary")


def model_files(records: Iterable[str]) -> dict[str, str]:
    """Give each record a file under models/ that is its own on every system, whatever its name."""
    files, taken = {}, set()
    for record in records:
        stem = re.sub(r"[^\w.+-]+|^\W+", "_", record, flags=re.ASCII)[:80]
        if stem != record or stem.lower() in taken or _RESERVED.fullmatch(stem):
            digest = hashlib.sha256(ascii(record).encode()).hexdigest()[:8]
            stem = f"{stem.replace('.', '_')}-{digest}"
        taken.add(stem.lower())
        files[record] = f"models/{stem}.model"
    return files


def _read_index(folder: Path) -> dict[str, Any]:
    """Read study.json. Of the files that it lists, only those that a study can have count."""
    with about(folder / INDEX):
        try:
            index = json.loads((folder / INDEX).read_bytes())
            version = index["version"]
            if index["kind"] != _KIND or type(version) is not int:
                raise ValueError
            if version <= VERSION:
                files = index["files"].items()
                ours = {
                    name: sha for name, sha in files if name in _FIXED or _MODEL.fullmatch(name)
                }
                return {"settings": dict(index["settings"]), "files": ours}
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(
                "It is damaged, or is not a study's. Choose another folder, or delete it and run "
                "the study again."
            ) from None
        raise InputError(
            f"It is a version {version} study, and this ppg2ecg knows up to version {VERSION}. "
            "Upgrade ppg2ecg, or choose another folder."
        )


@contextmanager
def _lock(folder: Path) -> Iterator[None]:
    """Hold a lock that ends with this process, on any disk that has them."""
    lock = filelock.FileLock(folder / CACHE / _LOCK, timeout=0)
    with ExitStack() as stack:
        try:
            stack.enter_context(lock)
        except filelock.Timeout:
            raise InputError(
                f"Another study is running in {folder}. Wait for it, or choose another --out."
            ) from None
        except (NotImplementedError, OSError):
            pass
        yield


@contextmanager
def claim(folder: Path, inputs: Iterable[Path]) -> Iterator[None]:
    """Take a folder for one run. What would stop the study at its end is refused now."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    if (folder / INDEX).exists():
        _read_index(folder)
    targets = {os.path.realpath(folder / name) for name in (INDEX, *_FIXED)}
    for source in inputs:
        if os.path.realpath(source) in targets:
            raise InputError(f"{source} is an input and would be lost. Choose another --out.")
    (folder / CACHE).mkdir(parents=True, exist_ok=True)
    with _lock(folder):
        for left in (*folder.glob(".partial-*"), *folder.glob("models/.partial-*")):
            shutil.rmtree(left, ignore_errors=True)
        yield


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Let a short block finish in spite of Ctrl-C or a polite kill."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, signal.SIG_IGN))
        yield


def publish(folder: Path, study: Study, files: Iterable[tuple[str, Callable[[Path], Any]]]) -> None:
    """Write every file aside, then put them all in place and remove the last study's others."""
    before = _read_index(folder)["files"] if (folder / INDEX).exists() else {}
    digests = {}
    with ExitStack() as last, Outputs() as outputs:
        for name, write in files:
            write(staged := outputs.path(folder / name))
            digests[name] = digest_of(staged)
        index = {
            "kind": _KIND,
            "version": VERSION,
            "written_by": f"ppg2ecg {__version__}",
            "notice": INFERRED_NOTICE,
            "settings": asdict(study),
            "files": digests,
        }
        outputs.path(folder / INDEX).write_text(json.dumps(index, indent=1) + "\n", "utf-8")
        last.enter_context(_uninterrupted())
        last.push(lambda failed, *_: None if failed else _remove(folder, before.keys() - digests))


def _remove(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        with suppress(OSError):
            (folder / name).unlink()


def _read_table(path: Path) -> pd.DataFrame:
    """Read one of our own tables, in which names such as 007 and NA stay text."""
    text = dict.fromkeys((*_TEXT, *_PROSE), str)
    try:
        table = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}). Run the study again.") from None
    for name in text.keys() & set(table):
        table[name] = table[name].fillna("").map(from_text_cell)
    return table


def load_results(folder: PathLike) -> StudyResults:
    """Read a finished study from its folder. A file that has changed since is warned of.

    Returns:
        Its settings and tables. No code that the study names is run.

    Examples:
        >>> load_results(".")
        Traceback (most recent call last):
        ppg2ecg.errors.InputError: . holds no study.json. Give the ... folder of a finished study.
    """
    folder = Path(folder)
    if not (folder / INDEX).is_file():
        raise InputError(f"{folder} holds no {INDEX}. Give the --out folder of a finished study.")
    index = _read_index(folder)
    tables = {}
    for name in TABLES:
        path = folder / f"{name}.csv"
        if path.name not in index["files"] and name not in TABLES[:3]:
            continue
        if not path.is_file():
            raise InputError(f"{path} is missing. Run the study again.")
        if digest_of(path) != index["files"].get(path.name):
            warn(f"{path} is not as the study wrote it. Run the study again to restore it.")
        tables[name] = _read_table(path)
    with about(folder / INDEX):
        return StudyResults(folder, from_table(Study, index["settings"]), tables)
