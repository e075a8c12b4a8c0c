"""CapnoBase's labels and demographics, which its MAT files and its CSV sets name alike."""

from collections.abc import Callable

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io.reader import Reader, demographics

Lookup = Callable[[str], Floats | str | None]
"""Returns a field by a name such as "labels/ecg/peak/x", or None if there is none."""

SIGNALS = ("pleth", "ecg", "co2")


def _first(value: Floats | str | None) -> float | str | None:
    if isinstance(value, np.ndarray):
        return float(value.flat[0]) if value.size else None
    return value


def stated_rate(field: Lookup, signal: str) -> float | None:
    rate = _first(field(f"param/samplingrate/{signal}"))
    return rate if isinstance(rate, float) else None


def annotate(reader: Reader, field: Lookup) -> None:
    """Add the peaks and artifact spans, which count samples from 1, and who was recorded."""
    rates = {channel.name: channel.fs for channel in reader.channels}
    for kind, signal in (("ppg", "pleth"), ("ecg", "ecg")):
        peaks, edges = field(f"labels/{signal}/peak/x"), field(f"labels/{signal}/artif/x")
        if signal in rates and isinstance(peaks, np.ndarray):
            reader.labels[kind] = (peaks.ravel() - 1) / rates[signal]
        if signal in rates and isinstance(edges, np.ndarray):
            if edges.size % 2:
                raise InputError(
                    f"Its {signal} artifact labels are not pairs of start and end. "
                    "Get a fresh copy of the file."
                )
            reader.artifacts[kind] = (edges.reshape(-1, 2) - 1) / rates[signal]
    age, weight, sex = (_first(field(f"meta/subject/{key}")) for key in ("age", "weight", "gender"))
    reader.meta |= demographics(age, weight, sex)
    if isinstance(ventilation := field("meta/treatment/ventilation"), str):
        reader.meta["ventilation"] = ventilation
    if isinstance(case := field("param/case/id"), str):
        reader.subject = case.removesuffix("_8min")
