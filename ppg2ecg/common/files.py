"""Outputs that appear whole or not at all, and never over an input."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ppg2ecg.errors import InputError, is_disk_full

PathLike = str | os.PathLike[str]

_STAGE = ".partial-"


def printable(name: object) -> str:
    """A file's name as text that can be encoded. Bytes that are not UTF-8 become "\\xe9"."""
    return str(name).encode(errors="surrogateescape").decode(errors="backslashreplace")


def existing(path: PathLike, what: str) -> Path:
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. Check the path to {what}.")
    return Path(path)


def located(text: str, folder: Path) -> str:
    """Resolve a path that a table gives against its folder, also one written on Windows."""
    text = text if os.path.exists(folder / text) else text.replace("\\", "/")
    return os.path.join(folder, os.path.expanduser(text))


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def naming_full(place: str) -> Iterator[None]:
    """Say where the room ran out, which a failed write does not."""
    try:
        yield
    except OSError as error:
        if is_disk_full(error) and not error.filename:
            error.filename = place
        raise


def _refuse_inputs(target: Path, inputs: Iterable[PathLike]) -> None:
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file to write.")
    for source in inputs:
        if target.exists() and os.path.exists(source) and target.samefile(source):
            raise InputError(f"{target} is an input and would be lost. Choose another output.")


def _sync(path: Path) -> None:
    with open(path, "rb+") as file:
        os.fsync(file.fileno())


class Outputs:
    """A set of files that are written under hidden names and put in place together.

        with Outputs(inputs=[record]) as outputs:
            outputs.path("ecg.csv").write_text(...)

    Anything else written beside a path that `path` returned, such as the signal file of a WFDB
    header, goes with it. After an error or Ctrl-C nothing is left, and older files are intact.
    """

    def __init__(self, inputs: Iterable[PathLike] = ()) -> None:
        self._inputs = list(inputs)
        self._stages: dict[Path, Path] = {}
        self._targets: list[Path] = []
        self._created: list[Path] = []

    def protect(self, inputs: Iterable[PathLike]) -> None:
        """Name more inputs, which no output may replace."""
        self._inputs += inputs

    def path(self, target: PathLike) -> Path:
        """Return where to write the file that will become `target`."""
        final = Path(target)
        _refuse_inputs(final, self._inputs)
        folder = final.absolute().parent.resolve()
        if folder / final.name in self._targets:
            raise InputError(f"{final} is named for two outputs. Give each its own name.")
        if folder not in self._stages:
            self._created += [p for p in (folder, *folder.parents) if not p.exists()]
            try:
                folder.mkdir(parents=True, exist_ok=True)
                self._stages[folder] = Path(tempfile.mkdtemp(prefix=_STAGE, dir=folder))
            except OSError as error:
                if is_disk_full(error):
                    raise
                raise InputError(
                    f"Cannot write {final}: {error.strerror}. Choose a folder that you can write."
                ) from None
        self._targets.append(folder / final.name)
        return self._stages[folder] / final.name

    def _commit(self) -> None:
        moves = [
            (staged, folder / staged.name)
            for folder, stage in self._stages.items()
            for staged in sorted(stage.iterdir())
        ]
        for staged, final in moves:
            _refuse_inputs(final, self._inputs)
            _sync(staged)
        # Companions go first, so that a header never points to a file that is not there yet.
        for staged, final in sorted(moves, key=lambda move: move[1] in self._targets):
            os.replace(staged, final)

    def _clean(self) -> None:
        for stage in self._stages.values():
            shutil.rmtree(stage, ignore_errors=True)
        for folder in sorted(self._created, key=lambda p: -len(p.parts)):
            if folder.is_dir() and not any(folder.iterdir()):
                folder.rmdir()

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        try:
            if error is None:
                self._commit()
        except OSError as failure:
            error = failure
            raise
        finally:
            # A failed write names no file, or one of the hidden ones.
            is_ours = isinstance(error, OSError) and _STAGE in str(error.filename or _STAGE)
            if isinstance(error, OSError) and is_ours and is_disk_full(error):
                error.filename = ", ".join(map(str, self._targets))
            self._clean()


@contextmanager
def atomic(target: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """`Outputs` for one file: yields the path to write."""
    with Outputs(inputs) as outputs:
        yield outputs.path(target)
