"""WFDB annotation files, written and read through the wfdb library."""

import heapq
import tempfile
import warnings
from functools import cache
from itertools import islice
from operator import itemgetter
from pathlib import Path
from types import ModuleType

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io.reader import need_rate
from ppg2ecg.io.spool import Annotation, Annotations, ascii_text
from ppg2ecg.io.wfdb.header import read_header

BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
"""The annotation codes that mark a heartbeat."""

_COMMENT = '"'
_LONGEST_TEXT = 255
_ROWS_AT_ONCE = 10_000
_END_OF_FILE = b"\0\0"


@cache
def library() -> ModuleType:
    """Import wfdb, whose import sets off deprecation warnings of pandas."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import wfdb
    return wfdb


def _rows(annotation: Annotation, fs: float) -> list[tuple[int, str, str]]:
    """Return sample, code and text. A span is two comments, as in PhysioNet's ST databases."""
    first = round(annotation.start_s * fs)
    if annotation.is_beat:
        return [(first, annotation.text, "")]
    # A comment at sample 0 is a definition for the libraries, which no viewer shows.
    first, text = max(first, 1), ascii_text(annotation.text)[: _LONGEST_TEXT - 1]
    if annotation.end_s is None:
        return [(first, _COMMENT, text)]
    last = max(round(annotation.end_s * fs), first)
    return [(first, _COMMENT, f"({text}"), (last, _COMMENT, f"{text})")]


def write_wfdb_annotations(path: Path, annotations: Annotations, fs: float) -> None:
    """The library needs much memory for each row, so it writes pieces, which are joined.

    A row holds its distance from the last, so each piece counts from the end of the one before.
    """
    marks = sorted((row for x in annotations.marks for row in _rows(x, fs)), key=itemgetter(0))
    beats = (row for x in annotations.beats() for row in _rows(x, fs))
    rows, origin, rate = heapq.merge(beats, marks, key=itemgetter(0)), 0, {"fs": fs}
    # The library allows fewer names than the format does, and uses what pandas has deprecated.
    quiet = warnings.catch_warnings(action="ignore", category=DeprecationWarning)
    with quiet, tempfile.TemporaryDirectory(dir=path.parent) as folder, open(path, "wb") as file:
        while piece := list(islice(rows, _ROWS_AT_ONCE)):
            samples, symbols, texts = map(list, zip(*piece, strict=True))
            at = np.array(samples) - origin
            library().wrann("piece", "atr", at, symbols, aux_note=texts, write_dir=folder, **rate)
            file.write(Path(folder, "piece.atr").read_bytes()[: -len(_END_OF_FILE)])
            origin, rate = samples[-1], {}
        file.write(_END_OF_FILE)


def _decoded(path: Path) -> tuple[list[int], list[int], list[str]]:
    """Return samples, codes and texts. `rdann` itself never returns from an unknown "## " note."""
    limits.check(path.stat().st_size, limits.ANNOTATION_BYTES, "bytes of annotations")
    raw = path.read_bytes()
    if len(raw) % 2 or not raw.endswith(_END_OF_FILE):
        raise InputError(
            "It does not end as a WFDB annotation file does. Copy or download it again."
        )
    with limits.damaged("a WFDB annotation file"):
        pairs = np.frombuffer(raw, np.uint8).reshape(-1, 2)
        samples, codes, _, _, _, texts = library().io.annotation.proc_ann_bytes(pairs, None)
    return samples, codes, texts


def read_wfdb_beats(path: Path, fs: float | None) -> tuple[Floats, list[str], list[str]]:
    """Return the beats' times in seconds and their codes, and the file's comments.

    Samples count at the rate that the file states, or else at that of its record, or else at `fs`.
    """
    samples, codes, texts = _decoded(path)
    stated = [t.rpartition(":")[2] for t in texts if t.startswith("## time resolution:")]
    header = path.with_suffix(".hea")
    with limits.damaged("a WFDB annotation file"):
        rate = float(stated[0].strip("\0")) if stated else None
    if rate is None and header.is_file():
        rate = read_header(header).frame_rate
    if rate is None:
        rate = need_rate(fs, f"It states no rate, and {header.name} is not beside it")
    limits.check_channel(rate, 0)
    table = library().io.annotation.ann_label_table
    symbol_of = dict(zip(table["label_store"], table["symbol"], strict=True))
    beats = [i for i, code in enumerate(codes) if symbol_of.get(code) in BEAT_SYMBOLS]
    times = np.array(samples, dtype=np.float64)[beats] / rate
    return times, [symbol_of[codes[i]] for i in beats], [text for text in texts if text]
