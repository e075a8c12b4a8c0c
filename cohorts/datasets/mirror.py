"""One version of a set on a web server: its list of checksums, and verified, resumed downloads."""

import hashlib
import math
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from ppg2ecg.common.files import digest_of
from ppg2ecg.common.progress import with_bar
from ppg2ecg.errors import InputError, warn

CHECKSUMS = "SHA256SUMS.txt"

_STAMP = ".SHA256SUMS.source"
"""Holds the digest of the list and of its address, once the list is known to be whole."""
_PAUSES_S = (0.5, 2.0, 5.0, 15.0)
_LONGEST_PAUSE_S = 900.0
"""If a server asks for a longer wait than this, the user is told to come back."""
_TIMEOUT_S = 60
_CHUNK_BYTES = 1 << 16
_LINE = re.compile(r"([0-9a-fA-F]{64}) [ *]?(.+)")


class _Damaged(Exception):
    pass


def _download(session: requests.Session, url: str, part: Path, bar: str = "") -> None:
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
        chunks, size = response.iter_content(_CHUNK_BYTES), response.headers.get("Content-Length")
        if bar:
            count = math.ceil(int(size) / _CHUNK_BYTES) if size and size.isdecimal() else None
            chunks = with_bar(chunks, bar, count)
        try:
            part.parent.mkdir(parents=True, exist_ok=True)
            file = part.open("ab" if response.status_code == 206 else "wb")
        except OSError as error:
            raise InputError(
                f"Cannot write in {part.parent}: {error.strerror}. Choose another --out."
            ) from None
        with file:
            file.writelines(chunks)


def _asked_wait_s(error: requests.RequestException) -> float:
    """The server's Retry-After, which is in seconds or a date."""
    if error.response is not None:
        with suppress(KeyError, InvalidHeader):
            return Retry().parse_retry_after(error.response.headers["Retry-After"])
    return 0.0


def _with_retries(url: str, attempt: Callable[[], object]) -> None:
    for pause_s in (*_PAUSES_S, None):
        asked_s = 0.0
        try:
            attempt()
        except requests.RequestException as error:
            cause, asked_s = f"the download failed ({error})", _asked_wait_s(error)
        except _Damaged:
            cause = "what arrived does not match its published checksum"
        else:
            return
        if asked_s > _LONGEST_PAUSE_S:
            raise InputError(
                f"{url}: the server asks for a wait of {asked_s / 60:.0f} min. Finished files are "
                "kept: run again then to resume, or name a mirror with --base-url."
            )
        if pause_s is not None:
            if asked_s > _TIMEOUT_S:
                warn(f"{url}: waiting {asked_s:.0f} s, as the server asks.")
            time.sleep(max(pause_s, asked_s))
    raise InputError(
        f"{url}: {cause}, in {len(_PAUSES_S) + 1} attempts. Finished files are kept: "
        "check the connection and run again to resume, or name a mirror with --base-url."
    )


class Mirror:
    """Fills a folder from the set at an address.

    A published version never changes, so its list of checksums is downloaded once for a folder.
    """

    def __init__(self, session: requests.Session, address: str, folder: Path) -> None:
        self._session, self._address, self._folder = session, address, folder
        self.list_url, self._list = f"{address}/{CHECKSUMS}", folder / CHECKSUMS
        with suppress(OSError):
            if (folder / _STAMP).read_bytes() == self._stamp():
                return
        part = folder / f".{hashlib.sha256(address.encode()).hexdigest()}.part"
        bar = "Fetching the list of files"
        _with_retries(self.list_url, partial(_download, session, self.list_url, part, bar))
        try:
            if not sum(1 for _ in self._parsed(part)):
                raise InputError(f"{self.list_url} is empty. Check --base-url.")
            os.replace(part, self._list)
        finally:
            part.unlink(missing_ok=True)
        (folder / _STAMP).write_bytes(self._stamp())

    def _stamp(self) -> bytes:
        with self._list.open("rb") as file:
            sha = hashlib.file_digest(file, "sha256")
        sha.update(self._address.encode())
        return sha.hexdigest().encode()

    def _parsed(self, checksums: Path) -> Iterator[tuple[str, str]]:
        with checksums.open(encoding="utf-8-sig", errors="replace") as lines:
            for number, line in enumerate(lines, 1):
                if match := _LINE.fullmatch(line.strip()):
                    yield match[2].removeprefix("./"), match[1].lower()
                elif line.strip():
                    raise InputError(
                        f"{self.list_url}, line {number}: this is no list of checksums. "
                        "Check --base-url."
                    )

    def listed(self, wanted: Callable[[str], object]) -> dict[str, str]:
        """Return the checksums of the wanted files, by name."""
        found = {n: sha for n, sha in self._parsed(self._list) if n != CHECKSUMS and wanted(n)}
        for name in found:
            self._target(name)
        return found

    def _target(self, name: str) -> Path:
        """Return where a listed file goes, refusing a name that would lead out of the folder."""
        path = PurePosixPath(name)
        odd = path.is_absolute() or ".." in path.parts or re.search(r"[\\:\x00-\x1f]", name)
        if odd or self._folder not in (self._folder / name).resolve().parents:
            raise InputError(
                f"{self.list_url} lists {name!r}, which would be written outside {self._folder}. "
                "Nothing was downloaded. Use another mirror."
            )
        return self._folder / name

    def get(self, name: str, digest: str) -> Path:
        """Download a file unless it is there and right, and return its path."""
        url, target = f"{self._address}/{quote(name)}", self._target(name)
        part = target.with_name(f".{digest}.part")

        def attempt() -> None:
            _download(self._session, url, part)
            if digest_of(part) != digest:
                part.unlink()
                raise _Damaged
            os.replace(part, target)

        if not (target.is_file() and digest_of(target) == digest):
            _with_retries(url, attempt)
        return target
