"""The `monitor` command."""

import json
import math
import re
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from ppg2ecg.commands.common import plain, say
from ppg2ecg.errors import InputError, warn
from ppg2ecg.rhythm.thresholds import Thresholds

if TYPE_CHECKING:
    from ppg2ecg.live import Update

_USUAL = Thresholds()
_READ_BYTES, _LONGEST_LINE = 2**16, 2**10


def monitor(
    *,
    fs: float,
    model: str | None = None,
    thresholds: Annotated[Thresholds, Parameter(name="*", group="Thresholds")] = _USUAL,
) -> None:
    """Follow a pulse live, about 3 s behind it. For research, not for diagnosis.

    It reads a PPG (photoplethysmogram) from standard input, one sample a line. A line that is no
    number is a gap. It prints a line of JSON for each beat, rate and event, whose `type` says
    which. An event is printed again while it goes on, with the same kind and start.

    Example: `cat /dev/ttyACM0 | ppg2ecg monitor --fs 100`

    Args:
        fs: Sampling rate in Hz.
        model: A model file, or generic. The inferred ECG is then printed too, in lines of the type
            ecg.
    """
    from ppg2ecg import live
    from ppg2ecg.rhythm.events import EVENTS_NOTICE

    following, numbers = live.monitor(fs, model, thresholds=thresholds), 0
    say(EVENTS_NOTICE)
    for samples in _samples():
        numbers += sum(map(math.isfinite, samples))
        _show(following.push(samples))
    if not numbers:
        raise InputError("Standard input held no number. Give the PPG's samples, one a line.")
    _show(following.finish())


def _show(update: "Update") -> None:
    sys.stdout.writelines(f"{json.dumps(plain(x), allow_nan=False)}\n" for x in _lines(update))
    sys.stdout.flush()


def _lines(update: "Update") -> Iterator[dict[str, Any]]:
    for beat in update.beats:
        yield {"type": "beat", **beat._asdict(), **vars(beat)}
    for time_s, rate_bpm in update._rates:
        yield {"type": "rate", "time_s": time_s, "rate_bpm": rate_bpm}
    for event in update.events.summary()["events"]:
        yield {"type": "event", **event}
    if (ecg := update.ecg) is not None and len(ecg.ecg):
        series = {"ecg": ecg.ecg, "ecg_lower": ecg.lower, "ecg_upper": ecg.upper}
        yield {
            "type": "ecg",
            "notice": ecg.notice,
            **{"start_s": ecg.start_s, "fs": ecg.fs, "units": ecg.units, "r_peaks": ecg.r_peaks},
            **{name: [float(f"{x:.5g}") for x in values] for name, values in series.items()},
            "quality": ecg.quality.round(3),
        }


def _texts() -> Iterator[list[str]]:
    """The whole lines that have arrived, without waiting for more."""
    raw = getattr(sys.stdin, "buffer", None)
    if raw is None:
        yield from ([line] for line in sys.stdin)
        return
    rest, after_return = b"", False
    while chunk := raw.read1(_READ_BYTES):
        text, after_return = chunk.removeprefix(b"\n" * after_return), chunk.endswith(b"\r")
        *lines, rest = re.split(rb"\r\n|\r|\n", rest + text)
        rest = rest if len(rest) <= _LONGEST_LINE else rest[:_LONGEST_LINE] + b"?"
        yield [line.decode("utf-8-sig", "replace") for line in lines]
    if rest:
        yield [rest.decode("utf-8-sig", "replace")]


def _samples() -> Iterator[list[float]]:
    """A line that is no number is a gap. The 1st, 10th, 100th... of those gets a warning."""
    count = bad = 0
    for texts in _texts():
        samples = []
        for text in texts:
            count += 1
            try:
                samples.append(float(text))
            except ValueError:
                samples.append(math.nan)
                bad += 1
                if str(bad).rstrip("0") == "1":
                    warn(
                        f"Line {count} ({text.strip()[:20]!r}) is not a number, and is taken for "
                        f"a gap of one sample. Such lines so far: {bad}."
                    )
        yield samples
