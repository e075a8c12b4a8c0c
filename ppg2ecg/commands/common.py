"""What the commands share: the options that go with a RECORD, and JSON output."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter

if TYPE_CHECKING:
    from ppg2ecg.io import Source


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
