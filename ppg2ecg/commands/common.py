"""What the commands share: the options that go with a RECORD, messages and JSON output."""

import json
import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter

from ppg2ecg._util.progress import with_bar

if TYPE_CHECKING:
    from ppg2ecg.io import Source
    from ppg2ecg.recording import Signal

_BLOCK_S = 3600.0
_MOST_SAMPLES = 500_000


@Parameter(name="*", group="Reading the record")
@dataclass(frozen=True, kw_only=True)
class RecordOptions:
    """How to read a RECORD.

    Parameters
    ----------
    fs
        Sampling rate in Hz, for a file that does not state one.
    ppg
        Name of the PPG channel.
    ecg
        Name of the ECG channel.
    start
        Start of the span to use, in seconds.
    end
        End of the span to use, in seconds.
    """

    fs: float | None = None
    ppg: str | None = None
    ecg: str | None = None
    start: float | None = None
    end: float | None = None

    def open(self, record: Path) -> "Source":
        from ppg2ecg.io import open_record

        return open_record(
            record, fs=self.fs, ppg=self.ppg, ecg=self.ecg, start=self.start, end=self.end
        )


WHOLE_RECORD = RecordOptions()


def blocks_of(source: "Source", kind: str, description: str) -> Iterator["Signal"]:
    """Yield a record's "ppg" or "ecg" in blocks, behind a progress bar."""
    seconds = min(_BLOCK_S, _MOST_SAMPLES / source.require(kind).fs)
    return with_bar(
        source.blocks(kind, seconds), description, math.ceil(source.duration_s / seconds)
    )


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
