"""A table's columns as numbers, kept on disk once they are long, and put on their even grids."""

import bisect
import math
import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.common.files import naming_full
from ppg2ecg.errors import InputError, collecting, warn
from ppg2ecg.io.reader import simplest
from ppg2ecg.io.timebase import Grid

GridsOf = Callable[[Floats, Sequence[Bools]], list[Grid]]
"""Takes the rows' times and which cells of each column are filled, and gives each its grid."""

NUMBERS_IN_MEMORY = 2**21
PIECE_ROWS = 2**19
"""Finding a grid takes some twenty arrays of the rows' length, so long tables go in pieces."""

_OVERLAP = 16  # Pieces share this fraction of their rows, and are joined in the middle of it.
_SAME_RATE = 5e-4  # More than quartz clocks differ by. Beyond it a piece is interpolated.
_FEWEST_CELLS = 10


class Store:
    """Arrays of numbers: in memory at first, and in a temporary file from then on."""

    def __init__(self) -> None:
        self._count, self._written, self._lock = 0, 0, threading.Lock()

    def put(self, values: Floats) -> Callable[[int, int], Floats]:
        """Keep an array, and return the function that reads a part of it."""
        self._count += len(values)
        remedy = "Split it, or save long signals as WFDB or EDF."
        limits.check(self._count, limits.TABLE_NUMBERS, "or more numbers with its gaps", remedy)
        if self._count <= NUMBERS_IN_MEMORY or not len(values):
            return lambda first, stop: values[first:stop]
        offset = self._written
        with self._lock, naming_full(f"{tempfile.gettempdir()} (the temporary folder, TMPDIR)"):
            if not offset:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the store)
                weakref.finalize(self, self._file.raw.close)
            self._file.seek(8 * offset)
            self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        self._written += len(values)

        def read(first: int, stop: int) -> Floats:
            with self._lock:
                self._file.seek(8 * (offset + first))
                return np.frombuffer(self._file.read(8 * (stop - first)))

        return read


class Column:
    """A series of numbers that grows by blocks."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._edges = [0]
        self._blocks: list[Callable[[int, int], Floats]] = []

    def __len__(self) -> int:
        return self._edges[-1]

    def append(self, values: Floats) -> None:
        self._blocks.append(self.store.put(values))
        self._edges.append(len(self) + len(values))

    def append_gap(self, length: int) -> None:
        self._blocks.append(lambda first, stop: np.full(stop - first, np.nan))
        self._edges.append(len(self) + length)

    def extend(self, other: "Column") -> None:
        self._blocks.append(other.read)
        self._edges.append(len(self) + len(other))

    def read(self, first: int, stop: int) -> Floats:
        """Return the values `[first, stop)`, which must not be changed."""
        edges, begun = self._edges, bisect.bisect_right(self._edges, first) - 1
        parts = [
            self._blocks[i](max(first - edges[i], 0), min(stop, edges[i + 1]) - edges[i])
            for i in range(begun, min(bisect.bisect_left(edges, stop), len(self._blocks)))
        ]
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts])


@dataclass(frozen=True)
class _Piece:
    """The samples of one column in one piece of the rows. None if it has too few to tell a rate."""

    fs: float
    duration_s: float
    samples: Column | None


def _seam(grid: Grid, placed_rows: Floats, row: int, time_s: float) -> int:
    """Return the first sample from a row on: exactly if the column is filled near it."""
    near = (placed_rows >= row) & (placed_rows < row + PIECE_ROWS // _OVERLAP // 4)
    return int(np.argmax(near)) if near.any() else round((time_s - grid.start_s) * grid.fs)


def _pieces(
    times: Column, columns: Sequence[Column], first: int, grids_of: GridsOf
) -> tuple[list[_Piece], float]:
    """Place the rows from `first` on, and keep what lies between this piece's two seams."""
    half = PIECE_ROWS // _OVERLAP // 2
    is_last = first + 1.5 * PIECE_ROWS > len(times)
    stop = len(times) if is_last else first + PIECE_ROWS + 2 * half
    seconds, rows = times.read(first, stop), np.arange(stop - first, dtype=np.float64)
    filled = [np.isfinite(column.read(first, stop)) for column in columns]
    grids = grids_of(seconds, filled)
    known = np.isfinite(seconds)
    seams = [half if first else 0, len(rows) - (1 if is_last else half)]
    if not known.any():
        raise InputError("The rows have no times. Fill the time column, or split the file there.")
    low_s, high_s = np.interp(seams, rows[known], seconds[known] - seconds[known][0])
    pieces = []
    for column, grid, cells in zip(columns, grids, filled, strict=True):
        samples = Column(column.store) if cells.sum() >= _FEWEST_CELLS else None
        if samples is not None:
            placed_rows = grid.place(np.where(cells, rows, np.nan))
            low = _seam(grid, placed_rows, seams[0], low_s) if first else 0
            high = grid.length if is_last else _seam(grid, placed_rows, seams[1], high_s)
            samples.append_gap(max(-low, 0))
            samples.append(grid.place(column.read(first, stop))[max(low, 0) : max(high, 0)])
            samples.append_gap(max(high - low - len(samples), 0))
        pieces.append(_Piece(grid.fs, high_s - low_s, samples))
    return pieces, grids[0].start_s


def _joined(pieces: Sequence[_Piece], store: Store) -> tuple[float, Column]:
    timed = [(piece, len(piece.samples)) for piece in pieces if piece.samples is not None]
    usual = float(np.median([piece.fs for piece, _ in timed] or [pieces[0].fs]))
    alike = [(p, count) for p, count in timed if abs(p.fs / usual - 1) <= _SAME_RATE]
    fs = usual
    if len({piece.fs for piece, _ in alike}) > 1:
        fs = simplest(sum(n for _, n in alike) / sum(n / piece.fs for piece, n in alike), 1e-7)
    whole = Column(store)
    for piece in pieces:
        if piece.samples is None:
            whole.append_gap(round(piece.duration_s * fs))
        elif abs(piece.fs / usual - 1) <= _SAME_RATE:
            whole.extend(piece.samples)
        else:
            values = piece.samples.read(0, len(piece.samples))
            count = round(len(values) * fs / piece.fs)
            limits.check_gaps(count, len(values), "time")
            whole.append(
                np.interp(np.arange(count) * piece.fs / fs, np.arange(len(values)), values)
            )
            warn(f"The sampling rate changes along the table. It is interpolated at {fs:g} Hz.")
    return fs, whole


def _moves_nothing(grid: Grid, rows: int) -> bool:
    whole = grid.rows is None and grid.gap_before is None
    consecutive = grid.places[0] == 0 and grid.places[-1] == rows - 1 == len(grid.places) - 1
    return whole and consecutive and bool((grid.places[1:] > grid.places[:-1]).all())


def on_grids(
    times: Column, columns: Sequence[Column], grids_of: GridsOf
) -> tuple[list[tuple[float, Column]], float]:
    """Return each column's rate and its samples, and the time of their first sample."""
    if len(times) < 1.5 * PIECE_ROWS:
        filled = [np.isfinite(column.read(0, len(times))) for column in columns]
        grids, placed = grids_of(times.read(0, len(times)), filled), []
        unmoved = {grid: _moves_nothing(grid, len(times)) for grid in set(grids)}
        for column, grid in zip(columns, grids, strict=True):
            samples = column if unmoved[grid] else Column(times.store)
            if not unmoved[grid]:
                samples.append(grid.place(column.read(0, len(times))))
            placed.append((grid.fs, samples))
        return placed, grids[0].start_s
    found = []
    with collecting() as doubts:
        for first in range(0, math.floor(len(times) - 0.5 * PIECE_ROWS) + 1, PIECE_ROWS):
            try:
                found.append(_pieces(times, columns, first, grids_of))
            except InputError as error:
                raise InputError(f"Counting from data row {first + 1:,}: {error.message}") from None
        joined = [
            _joined(pieces, times.store) for pieces in zip(*(p for p, _ in found), strict=True)
        ]
    for doubt in doubts[:3]:
        warn(doubt)
    return joined, found[0][1]
