"""Writing a WFDB record: format 16, with the invalid sample in gaps."""

import datetime
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from ppg2ecg.common.start_time import Start, zone_note
from ppg2ecg.common.units import ascii_unit
from ppg2ecg.errors import InputError
from ppg2ecg.io.reader import FORMAT_VERSION
from ppg2ecg.io.spool import Spool, ascii_text

_INVALID = -(2**15)
_SAMPLES_A_WRITE = 2**18


def record_name(path: Path) -> str:
    """Return the record's name, which the WFDB library demands to be that of its header."""
    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII) or path.suffix != ".hea":
        plain = re.sub(r"[^-A-Za-z0-9]+", "_", ascii_text(path.stem))
        raise InputError(
            f"{path.name} cannot name a WFDB record, which takes only A-Z, digits, - and _ "
            f"before a lower-case .hea. Name it {plain}.hea."
        )
    return path.stem


def _samples_per_frame(rates: Sequence[float]) -> list[int]:
    ratios = [Fraction(rate / rates[0]).limit_denominator(1000) for rate in rates]
    if any(abs(r * rates[0] / rate - 1) > 1e-9 for r, rate in zip(ratios, rates, strict=True)):
        raise InputError("WFDB needs rates in a simple ratio. Write each channel to its own file.")
    common = math.lcm(*(ratio.denominator for ratio in ratios))
    return [int(ratio * common) for ratio in ratios]


def _scale(spool: Spool) -> tuple[float, int]:
    """Return the gain and the baseline that spread a channel over 16 bits."""
    low, high = spool.range
    middle = (low + high) / 2
    # The baseline is a 32-bit integer in the WFDB library.
    gain = float(f"{min(65_000 / (high - low), 2e9 / max(abs(middle), 1e-30)):.4g}")
    return gain, -round(middle * gain)


def _plain(number: float) -> str:
    return np.format_float_positional(number, trim="-")


def _base_time(began: Start) -> str:
    if began is None:
        return ""
    date = f" {began:%d/%m}/{began.year:04}" if isinstance(began, datetime.datetime) else ""
    return f" {began:%H:%M:%S.%f}".rstrip("0").removesuffix(".") + date


def write_wfdb(path: Path, spools: Sequence[Spool], start_s: float, began: Start) -> None:
    """Write the header at `path`, and one signal file beside it. `began` is its first sample's."""
    name = record_name(path)
    per_frame = _samples_per_frame([spool.heading.fs for spool in spools])
    frames = max(-(-s.length // n) for s, n in zip(spools, per_frame, strict=True))
    scales = [_scale(spool) for spool in spools]
    sums, initial = [0] * len(spools), [0] * len(spools)
    step = max(_SAMPLES_A_WRITE // sum(per_frame), 1)
    with open(path.with_name(f"{name}.dat"), "wb") as file:
        for first in range(0, frames, step):
            stop, columns = min(first + step, frames), []
            for i, (spool, n, (gain, baseline)) in enumerate(
                zip(spools, per_frame, scales, strict=True)
            ):
                scaled = np.rint(spool.read(first * n, stop * n) * gain + baseline)
                digital = np.where(np.isnan(scaled), _INVALID, scaled).astype("<i2")
                sums[i] += int(digital.sum(dtype=np.int64))
                initial[i] = initial[i] if first else int(digital[0])
                columns.append(digital.reshape(-1, n))
            file.write(np.hstack(columns).data)

    rate = _plain(spools[0].heading.fs / per_frame[0])
    lines = [f"{name} {len(spools)} {rate} {frames}{_base_time(began)}"]
    for spool, n, (gain, baseline), total, value in zip(
        spools, per_frame, scales, sums, initial, strict=True
    ):
        # Absent units would mean mV, and the wfdb library misreads other characters than these.
        units = re.sub(r"[^\w^?%/-]", "", ascii_text(ascii_unit(spool.heading.units)))[:20] or "NU"
        checksum = (total + 2**15) % 2**16 - 2**15
        lines.append(
            f"{name}.dat {f'16x{n}' if n > 1 else 16} {_plain(gain)}({baseline})/{units} 16 0 "
            f"{value} {checksum} 0 {ascii_text(spool.heading.name)[:60]}"
        )
    notes = [*dict.fromkeys(s.heading.note for s in spools), zone_note(began)]
    lines += [f"# {note}" for note in notes if note]
    lines.append(f"# ppg2ecg format {FORMAT_VERSION} start_s {_plain(start_s)}")
    path.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")
