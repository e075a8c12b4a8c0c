"""Writing an inferred ECG block by block, and plain recordings, as CSV, WFDB or EDF."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Floats, as_samples, check_fs
from ppg2ecg.common.files import PathLike, atomic
from ppg2ecg.common.start_time import Start, known_start, moved
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.annotations import Events, annotate
from ppg2ecg.io.edf.writer import write_edf
from ppg2ecg.io.spool import Annotation, Annotations, Heading, ascii_text, spool
from ppg2ecg.io.text import as_text_cell
from ppg2ecg.io.wfdb.annotations import write_wfdb_annotations
from ppg2ecg.io.wfdb.writer import record_name, write_wfdb
from ppg2ecg.notices import (
    INFERRED_COLUMN,
    INFERRED_NOTICE,
    marker_columns,
)
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal

__all__ = ["write_recording"]


def __dir__() -> list[str]:
    return __all__


Append = Callable[[Sequence[Floats]], None]
"""Takes the next block of every channel."""

_BINARY = (".hea", ".edf")
_NOT_CSV = (".xlsx", ".xls", ".mat", ".dat", ".bdf", ".npy", ".npz", ".gz", ".pdf", ".html")
_ECG_COLUMNS = ("ecg", "quality", "ecg_lower", "ecg_upper")
_LARGEST = 1e30


@contextmanager
def _csv_sink(
    path: Path, names: Sequence[str], fs: float, start_s: float, digits: int
) -> Iterator[Append]:
    from ppg2ecg.io.tables.writer import write_rows

    headings = [as_text_cell(name).replace('"', '""') for name in ("time_s", *names)]
    header = ",".join(f'"{h}"' if re.search(r'[",;\t\n]', h) else h for h in headings)
    with open(path, "wb") as file:
        file.write(f"{header}\n".encode(errors="replace"))
        written = 0

        def append(columns: Sequence[Floats]) -> None:
            nonlocal written
            rows = np.arange(written, written + len(columns[0]))
            write_rows(file, start_s + rows / fs, columns, digits)
            written += len(rows)

        yield append


@contextmanager
def _binary_sink(
    path: Path,
    headings: Sequence[Heading],
    start_s: float,
    began: Start,
    dtype: type[np.floating],
    annotations: Annotations | None = None,
) -> Iterator[Append]:
    """`annotations` is read at the end, so it may grow while samples are appended."""
    with ExitStack() as stack:
        spools = [stack.enter_context(spool(heading, path.parent, dtype)) for heading in headings]

        def append(columns: Sequence[Floats]) -> None:
            for channel, values in zip(spools, columns, strict=True):
                if (np.abs(values) > _LARGEST).any():
                    raise InputError(f"{path.name} cannot hold values past {_LARGEST:g}. Use CSV.")
                channel.append(values)

        yield append
        if not any(channel.length for channel in spools):
            raise InputError(f"There are no samples to write to {path.name}. Use a longer span.")
        with about(path.name):
            if path.suffix.lower() == ".edf":
                write_edf(path, spools, start_s, annotations or Annotations(), began)
                return
            write_wfdb(path, spools, start_s, began)
            if annotations:
                annotations.marks.insert(0, Annotation(0.0, None, headings[0].note))
                write_wfdb_annotations(path.with_suffix(".atr"), annotations, headings[0].fs)


def _is_binary(path: PathLike) -> bool:
    suffix = Path(path).suffix.lower()
    if suffix in _NOT_CSV:
        raise InputError(
            f"{Path(path).name}: signals are not written as {suffix}. "
            "End the name in .csv, .hea (WFDB) or .edf."
        )
    if suffix == ".hea":
        record_name(Path(path))
    return suffix in _BINARY


class EcgWriter:
    """Takes consecutive blocks of an inferred ECG. `ecg_writer` makes one.

    Examples:
        >>> with ecg_writer("inferred.csv", fs=125) as writer:
        ...     type(writer).__name__
        'EcgWriter'
    """

    def __init__(self, append: Append, with_marker: bool) -> None:
        self._append, self._markers = append, int(with_marker)
        self._annotations = Annotations()
        self._start_s = 0.0

    def annotate(
        self, *, beats_s: ArrayLike = (), symbols: Sequence[str] | str = "N", events: Events = ()
    ) -> None:
        """Add beats and events. EDF+ holds them, WFDB gets NAME.atr, and CSV leaves them out.

        Args:
            beats_s: Beat times in seconds from the start of the input.
            symbols: WFDB's code for all beats or for each, such as "N" or "Q" (unclassified).
            events: The start and the end of each event in seconds, and its kind.

        Examples:
            >>> with ecg_writer("inferred.hea", fs=125) as writer:
            ...     writer.write(*np.ones((4, 500)))
            ...     writer.annotate(beats_s=[0.4, 3.2], events=[(0.4, 3.2, "pause")])
            >>> Path("inferred.atr").is_file()
            True
        """
        if not self._markers:
            annotate(self._annotations, beats_s, symbols, events, self._start_s)

    def write(self, ecg: ArrayLike, quality: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Append a block of samples.

        Args:
            ecg: The inferred ECG in the writer's units, NaN where declined.
            quality: From 0 to 1, for each sample.
            lower, upper: The edges of the ECG's uncertainty band.

        Examples:
            >>> with ecg_writer("inferred.csv", fs=125) as writer:
            ...     writer.write([0.5], [1.0], [0.4], [0.6])
            >>> Path("inferred.csv").read_text().split()[1]
            '0,0.5,1,0.4,0.6,1'
        """
        columns = [as_samples(values) for values in (ecg, quality, lower, upper)]
        if len({len(column) for column in columns}) > 1:
            raise InputError("ecg, quality, lower and upper must be of the same length.")
        drawn = ~np.isnan(columns[0])
        columns[1] = np.where(drawn & ~np.isnan(columns[1]), columns[1], 0.0)
        self._append(columns + [drawn.astype(np.float64)] * self._markers)


def _ecg_headings(fs: float, units: str, lead: str, notice: str) -> list[Heading]:
    """Name the channels so that each says "inferred" within the 16 characters of an EDF label."""
    lead = re.sub(r"(?i)\b(ecg|ekg|lead|inferred)\b", "", ascii_text(lead)).strip(" ,_-")
    name = f"ECG {lead} inferred" if re.fullmatch(r"\w{1,3}", lead) else "ECG inferred"
    return [
        Heading(name, fs, units, notice),
        Heading("quality", fs),
        Heading("inferred lower", fs, units, notice),
        Heading("inferred upper", fs, units, notice),
    ]


@contextmanager
def ecg_writer(
    path: PathLike,
    *,
    fs: float,
    start_s: float = 0.0,
    units: str = "",
    lead: str = "",
    notice: str = INFERRED_NOTICE,
    start_time: Start = None,
) -> Iterator[EcgWriter]:
    """Write an inferred ECG, labelled as such, in memory that does not grow with its length.

    The file appears when the `with` block ends, and not at all after an error.

    Args:
        path: Ends in .hea for WFDB or .edf for EDF+; otherwise the file is CSV.
        fs: Sampling rate in Hz.
        start_s: The time of the first sample, in seconds from the start of the input.
        units, lead: Those of the ECG that the model was fitted on.
        notice: `INFERRED_NOTICE`, or a longer notice that begins with it.
        start_time: The clock time at the input's 0 s, which WFDB and EDF keep.

    Returns:
        A context manager that gives an `EcgWriter`.

    Examples:
        >>> with ecg_writer("inferred.edf", fs=125, units="mV", lead="II") as writer:
        ...     writer.write(*np.ones((4, 500)))
        >>> ppg2ecg.open_record("inferred.edf").ecg.name
        'ECG II inferred'
    """
    fs, binary = check_fs(fs), _is_binary(path)
    if not notice.startswith(INFERRED_NOTICE):
        raise InputError(f"notice must begin with the words: {INFERRED_NOTICE}")
    markers, annotations = marker_columns(notice), Annotations()
    with atomic(path) as staged:
        if binary:
            headings = _ecg_headings(fs, units, lead, notice)
            began = moved(start_time, start_s)
            sink = _binary_sink(staged, headings, start_s, began, np.float32, annotations)
        else:
            sink = _csv_sink(staged, [*_ECG_COLUMNS, *markers], fs, start_s, digits=7)
        with sink as append:
            writer = EcgWriter(append, with_marker=not binary)
            writer._annotations, writer._start_s = annotations, start_s
            writer._markers = 0 if binary else len(markers)
            yield writer


def _recognisable(signal: Signal, kind: str) -> str:
    """Return a channel's name, with its kind in front if a reader would not tell it by that."""
    from ppg2ecg.io.channels import Channel, usual

    name = ascii_text(signal.name)
    known = usual([Channel(name[:16], signal.fs, signal.units)], kind)
    return name if known else f"{kind.upper()} {name}".strip()


def write_recording(recording: Recording, path: PathLike) -> None:
    """Write a recording's channels as WFDB (.hea), EDF+ (.edf) or else CSV, whole or not at all.

    CSV has the columns `time_s`, `ppg`, `ecg` and the others' names, and needs one sampling rate.
    WFDB and EDF hold 16 bits a sample. Labels and artifact spans are not written.

    Examples:
        >>> write_recording(ppg2ecg.simulate(20), "simulated.hea")
        >>> ppg2ecg.read("simulated.hea").duration_s
        20.0
    """
    if recording.ecg_clock is not None:
        raise InputError(
            f"{path}: the ECG is still on its own clock. Write ppg2ecg.align(recording) instead."
        )
    kinds = {"ppg": recording.ppg, "ecg": recording.ecg}
    chosen = {kind: signal for kind, signal in kinds.items() if signal is not None}
    signals, inferred = recording.signals, bool(recording.meta.get("inferred"))
    if not signals:
        raise InputError(f"{path}: the recording has no channel to write. Read one first.")
    start_s, fs = recording.start_s, signals[0].fs
    columns = [
        np.concatenate([np.full(int((s.start_s - start_s) * s.fs + 1e-6), np.nan), s.values])
        for s in signals
    ]
    if _is_binary(path):
        names = [*(_recognisable(s, kind) for kind, s in chosen.items()), *recording.others]
        headings = [
            Heading(name, s.fs, s.units, INFERRED_NOTICE if inferred and s is recording.ecg else "")
            for name, s in zip(names, signals, strict=True)
        ]
        offset_s, began = start_s if inferred else 0.0, moved(known_start(recording.meta), start_s)
        with (
            atomic(path) as staged,
            _binary_sink(staged, headings, offset_s, began, np.float64) as append,
        ):
            append(columns)
        return
    if any(signal.fs != fs for signal in signals):
        raise InputError(f"{path}: a table holds one sampling rate. Write .hea or .edf instead.")
    length = max(map(len, columns))
    columns = [np.pad(c, (0, length - len(c)), constant_values=np.nan) for c in columns]
    names = [*chosen, *recording.others]
    if inferred and "ecg" in chosen:
        names, columns = (
            [*names, INFERRED_COLUMN],
            [*columns, 1.0 - np.isnan(columns[len(chosen) - 1])],
        )
    with atomic(path) as staged, _csv_sink(staged, names, fs, start_s, digits=10) as append:
        append(columns)
