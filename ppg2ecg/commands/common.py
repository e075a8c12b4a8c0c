"""What the commands share: the options that go with a RECORD, messages and JSON output."""

import json
import math
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter

if TYPE_CHECKING:
    from ppg2ecg.io import Source
    from ppg2ecg.recording import Recording


@Parameter(name="*", group="Reading the record")
@dataclass(frozen=True, kw_only=True)
class RecordOptions:
    """How to read a RECORD.

    Args:
        fs: Sampling rate in Hz, for a file that does not state one.
        ppg: Name of the one PPG channel to use. By default all of them help.
        ecg: Name of the ECG channel.
        start: Start of the span to use, in seconds.
        end: End of the span to use, in seconds.
        entry: Which recording of a file that holds several, counted from 1: a subject in a MAT
            struct array, or a block of a LabChart export.
        motion: Accelerometer channels, as COL,COL,COL, or none. By default they are found by name.
        corrections: A CSV file that marks artifacts, and changes beats and events. A report's
            viewer saves one.
    """

    fs: float | None = None
    ppg: str | None = None
    ecg: str | None = None
    start: float | None = None
    end: float | None = None
    entry: int | None = None
    motion: str | None = None
    corrections: Path | None = None

    def __post_init__(self) -> None:
        if self.corrections is not None:
            from ppg2ecg.io.corrections import read_corrections

            say(read_corrections(self.corrections).describe() or "The corrections change nothing.")

    def open(self, record: Path) -> "Source":
        from ppg2ecg.io import open_record

        return open_record(record, **{f.name: getattr(self, f.name) for f in fields(RecordOptions)})

    def read(self, record: Path) -> "Recording":
        """Read the PPG and the ECG. `meta["files"]` lists every file that was read."""
        from ppg2ecg.io import read

        return read(record, **asdict(self))


@Parameter(name="*", group="Reading the record")
@dataclass(frozen=True, kw_only=True)
class PairOptions(RecordOptions):
    """How to read a RECORD whose ECG may be in a second file. Only `read` takes that file.

    Args:
        ecg_from: A second file that holds the ECG, recorded on its own clock. Times, --start and
            --end stay those of the PPG's file.
        ecg_fs: Sampling rate in Hz of that second file, if it states none and --fs is not its rate.
    """

    ecg_from: Path | None = None
    ecg_fs: float | None = None


WHOLE_RECORD = RecordOptions()
WHOLE_PAIR = PairOptions()


def say(message: str) -> None:
    """Tell the user something on standard error, which leaves standard output to results."""
    print(message, file=sys.stderr)


def plain(value: Any) -> Any:
    """Turn a result into what strict JSON can hold: NumPy values to Python's, NaN to None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def to_json(result: Mapping[str, Any]) -> str:
    return json.dumps(plain(result), indent=2, allow_nan=False)
