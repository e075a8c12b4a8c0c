"""The signal files of one WFDB segment, after signal(5). The one adapter to the wfdb library.

Formats that are plain integers are read with NumPy, which spares the library's import (it loads
pandas). The library decodes the packed and the FLAC formats.
"""

import warnings
from fractions import Fraction
from functools import cache
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io.wfdb.header import Header, SignalLine

# The stored type, and the stored value that means zero.
_PLAIN = {16: ("<i2", 0), 32: ("<i4", 0), 61: (">i2", 0), 80: ("u1", 2**7), 160: ("<u2", 2**15)}
_FLAC = {508: 8, 516: 16, 524: 24}
_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10, **_FLAC}
_DIFFERENCES = 8
_SAMPLES_A_READ = 2**22


@cache
def library() -> ModuleType:
    """Import wfdb, whose import sets off deprecation warnings of pandas."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import wfdb
    return wfdb


def _frame_width(header: Header, signal: SignalLine) -> int:
    return sum(other.per_frame for other in header.signals if other.file == signal.file)


def frames_stored(header: Header, signal: SignalLine) -> int:
    """Count the whole frames in a signal's file, without decoding it."""
    if signal.format not in _BITS:
        raise InputError(
            f"{signal.file} is in format {signal.format}, which WFDB does not define. "
            "Correct the header or get a fresh copy."
        )
    path = header.path.with_name(signal.file)
    if signal.format in _FLAC:
        with open(path, "rb") as file:
            head = file.read(26)
        if len(head) < 26 or not head.startswith(b"fLaC"):
            return 0
        # The 36-bit sample count of FLAC's STREAMINFO block, where 0 means "not known".
        count = int.from_bytes(head[21:26]) & (2**36 - 1)
        return max(count - signal.offset, 0) // signal.per_frame if count else header.frames or 0
    bits = Fraction(32, 3) if _BITS[signal.format] == 10 else _BITS[signal.format]
    stored_bits = 8 * max(path.stat().st_size - signal.offset, 0)
    return stored_bits // (bits * _frame_width(header, signal))


def _read_plain(header: Header, index: int, first: int, stop: int) -> NDArray[np.int64]:
    signal = header.signals[index]
    dtype, zero = _PLAIN[signal.format]
    width = _frame_width(header, signal)
    column = sum(other.per_frame for other in header.signals[:index] if other.file == signal.file)
    stored = np.fromfile(
        header.path.with_name(signal.file),
        dtype=dtype,
        count=(stop - first) * width,
        offset=signal.offset + first * width * np.dtype(dtype).itemsize,
    )
    own = stored.reshape(stop - first, width)[:, column : column + signal.per_frame]
    return own.astype(np.int64).ravel() - zero


def _read_with_library(header: Header, index: int, first: int, stop: int) -> NDArray[np.int64]:
    signal = header.signals[index]
    own = header.path.with_suffix(".hea")
    if not own.is_file() or b"\0" in own.read_bytes():
        raise InputError(
            f"Format {signal.format} is decoded by the wfdb library, which needs an ASCII header "
            f"that ends in .hea. Save {header.path.name} that way."
        )
    # Differences only add up from the file's start, and with no stated length it reads to the end.
    begin = 0 if signal.format == _DIFFERENCES else first
    record = library().rdrecord(
        str(header.path.with_suffix("")),
        sampfrom=begin,
        sampto=stop if header.frames else None,
        channels=[index],
        physical=False,
        smooth_frames=False,
        ignore_skew=True,
    )
    wanted = slice((first - begin) * signal.per_frame, (stop - begin) * signal.per_frame)
    return np.asarray(record.e_d_signal[0][wanted], dtype=np.int64)


def read_frames(header: Header, index: int, first: int, out: Floats) -> None:
    """Fill `out` with a signal's physical values from a frame on, with NaN for invalid samples."""
    signal = header.signals[index]
    read = _read_plain if signal.format in _PLAIN else _read_with_library
    frames = out.reshape(-1, signal.per_frame)
    step = max(_SAMPLES_A_READ // _frame_width(header, signal), 1)
    for done in range(0, len(frames), step):
        part = frames[done : done + step]
        with limits.damaged(
            f"WFDB: {signal.file} is damaged or cut short", "Copy or download that file again."
        ):
            digital = read(header, index, first + done, first + done + len(part))
            digital = digital.reshape(part.shape)
        np.divide(digital - float(signal.baseline), signal.gain, out=part)
        if signal.format != _DIFFERENCES:
            part[digital == -(2 ** (_BITS[signal.format] - 1))] = np.nan
