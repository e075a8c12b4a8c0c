"""Downloading the open PhysioNet sets: pinned versions, checksums, retries and resume."""

import logging
import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import pooch
import requests

from ppg2ecg._util.files import PathLike, atomic
from ppg2ecg._util.progress import with_bar
from ppg2ecg.errors import InputError, choose

PHYSIONET = "https://physionet.org/files"
_CHECKSUMS = "SHA256SUMS.txt"
_PAUSES_S = (0.5, 2.0, 5.0, 15.0)
_TIMEOUT_S = 60
_LINE = re.compile(r"([0-9a-fA-F]{64}) [ *]?(.+)")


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


def _download(session: requests.Session, url: str, part: Path) -> None:
    """Complete a partial file, asking only for the bytes that it lacks."""
    have = part.stat().st_size if part.exists() else 0
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    with session.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response:
        if have and response.status_code == 416:
            return
        if 400 <= response.status_code < 500 and response.status_code not in (408, 429):
            raise InputError(
                f"{url}: the server answers {response.status_code} {response.reason}. "
                "Check the address, or name a mirror with --base-url."
            )
        response.raise_for_status()
        with part.open("ab" if response.status_code == 206 else "wb") as file:
            for chunk in response.iter_content(1 << 16):
                file.write(chunk)


def _with_retries(url: str, attempt: Callable[[], object]) -> None:
    for pause in (*_PAUSES_S, None):
        try:
            attempt()
        except InputError:
            raise
        except requests.RequestException as error:
            cause = f"the download failed ({error})"
        except ValueError:  # This is how pooch reports a wrong checksum.
            cause = "what arrived does not match its published checksum"
        else:
            return
        if pause is not None:
            time.sleep(pause)
    raise InputError(
        f"{url}: {cause}, in {len(_PAUSES_S) + 1} attempts. Finished files are kept: "
        "check the connection and run again to resume, or name a mirror with --base-url."
    )


def _fetch_file(session: requests.Session, url: str, digest: str, target: Path) -> None:
    part = target.with_name(f".{digest}.part")

    def downloader(url: str, temporary: str, _: object) -> None:
        _download(session, url, part)
        os.replace(part, temporary)

    retrieve = partial(
        pooch.retrieve, url, f"sha256:{digest}", target.name, target.parent, downloader=downloader
    )
    _with_retries(url, retrieve)


def _listed(checksums: Path, url: str) -> Iterator[tuple[str, str]]:
    with checksums.open(encoding="utf-8-sig", errors="replace") as lines:
        for number, line in enumerate(lines, 1):
            if match := _LINE.fullmatch(line.strip()):
                yield match[2].removeprefix("./"), match[1].lower()
            elif line.strip():
                raise InputError(
                    f"{url}, line {number}: this is no list of checksums. Check --base-url."
                )


def _inside(folder: Path, name: str, url: str) -> Path:
    """Return where a listed file goes, refusing a name that would lead out of the folder."""
    path = PurePosixPath(name)
    odd = path.is_absolute() or ".." in path.parts or re.search(r"[\\:\x00-\x1f]", name)
    if odd or folder not in (folder / name).resolve().parents:
        raise InputError(
            f"{url} lists {name!r}, which would be written outside {folder}. "
            "Nothing was downloaded. Use another mirror."
        )
    return folder / name


def _wanted(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(name, p) or fnmatchcase(name, f"{p.rstrip('/')}/*") for p in patterns)


@contextmanager
def _quiet_pooch() -> Iterator[None]:
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)


def _address(dataset: Dataset, base_url: str | None) -> str:
    base_url = PHYSIONET if base_url is None else base_url
    if not re.match(r"https?://[^/]", base_url):
        raise InputError(f"--base-url is {base_url!r}, but must start with https:// or http://.")
    return f"{base_url.rstrip('/')}/{dataset.folder}"


def fetch(
    dataset: str, out: PathLike, *, only: Sequence[str] = (), base_url: str | None = None
) -> list[Path]:
    """Download a set into a folder, and return its files.

    Each file is checked against the pinned version's own SHA256SUMS.txt before it gets its name.
    Files that are already right are kept, and a partial one continues where it stopped.

    Args:
        dataset: "bidmc", "challenge2015", "mimic3", "mimic3-clinical-demo" or "mimic4".
        out: The folder to fill.
        only: Folders or patterns within the set. "mimic3" is too large to take without.
        base_url: A mirror of PhysioNet's `files` folder.
    """
    chosen = choose(DATASETS, dataset, "DATASET")
    patterns = [only] if isinstance(only, str) else only or chosen.default
    if not patterns:
        raise InputError(
            f"{dataset} holds over 20,000 records, most of them days long. Choose a part, "
            "as with --only p00/p000020, or take it all with --only '*'."
        )
    address, folder = _address(chosen, base_url), Path(out).resolve()
    list_url = f"{address}/{_CHECKSUMS}"
    with requests.Session() as session, _quiet_pooch():
        with atomic(folder / _CHECKSUMS) as checksums:
            _with_retries(list_url, partial(_download, session, list_url, checksums))
            files = [
                (name, digest, _inside(folder, name, list_url))
                for name, digest in _listed(checksums, list_url)
                if name != _CHECKSUMS and _wanted(name, patterns)
            ]
            if not files:
                raise InputError(
                    f"{list_url} lists no file that matches {', '.join(patterns)}. "
                    "Give --only a folder or a pattern from that list."
                )
        for name, digest, target in with_bar(files, f"Fetching {dataset}"):
            _fetch_file(session, f"{address}/{quote(name)}", digest, target)
    return [target for *_, target in files]
