"""The signal files of one WFDB segment, after signal(5).

The wfdb library is not used here: it would parse the header again, and more strictly than we do.
"""

from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io.wfdb.header import Header, SignalLine

Digital = NDArray[np.int64]

_DIFFERENCES = 8
# The stored type, and the stored value that means zero.
_PLAIN = {
    _DIFFERENCES: ("i1", 0),
    16: ("<i2", 0),
    32: ("<i4", 0),
    61: (">i2", 0),
    80: ("u1", 2**7),
    160: ("<u2", 2**15),
}
# The bytes of a group, and the samples in it.
_PACKED = {24: (3, 1), 212: (3, 2), 310: (4, 3), 311: (4, 3)}
_FLAC = {508: 8, 516: 16, 524: 24}
_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10, **_FLAC}
_SAMPLES_A_READ = 2**22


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


def _unpacked(groups: Digital, format: int) -> Digital:
    """The samples in rows of bytes."""
    x = groups @ 256 ** np.arange(groups.shape[1])
    if format == 212:
        fields = [x, x >> 4 & 0xF00 | x >> 16]
    elif format == 310:
        fields = [x >> 1, x >> 17, x >> 11 & 31 | x >> 27 << 5]
    else:
        fields = [x >> 10 * k for k in range(_PACKED[format][1])]
    half = 2 ** (_BITS[format] - 1)
    return np.asarray((np.column_stack(fields).ravel() + half) % (2 * half) - half)


def _samples(path: Path, signal: SignalLine, first: int, count: int) -> Digital:
    """Consecutive samples of a file, whichever signals they belong to."""
    if signal.format in _PLAIN:
        dtype, zero = _PLAIN[signal.format]
        offset = signal.offset + first * np.dtype(dtype).itemsize
        return np.fromfile(path, dtype, count, offset=offset).astype(np.int64) - zero
    size, together = _PACKED[signal.format]
    group, lead = divmod(first, together)
    n_bytes = size * -(-(lead + count) // together)
    raw = np.fromfile(path, np.uint8, n_bytes, offset=signal.offset + size * group)
    whole = np.pad(raw, (0, -len(raw) % size)).astype(np.int64)  # The last group may be short.
    return _unpacked(whole.reshape(-1, size), signal.format)[lead : lead + count]


def _read_flac(header: Header, index: int, first: int, stop: int) -> Digital:
    import soundfile

    signal = header.signals[index]
    column = sum(other.file == signal.file for other in header.signals[:index])
    with open(header.path.with_name(signal.file), "rb") as file, soundfile.SoundFile(file) as flac:
        flac.seek(signal.offset + first * signal.per_frame)
        scaled = flac.read((stop - first) * signal.per_frame, "int32", always_2d=True)
        bits = int(flac.subtype.lstrip("PCM_S"))
    return np.asarray(scaled[:, column] >> 32 - bits, np.int64)


def _read(header: Header, index: int, first: int, stop: int) -> Digital:
    signal, width = header.signals[index], _frame_width(header, header.signals[index])
    if signal.format in _FLAC:
        return _read_flac(header, index, first, stop)
    begin = 0 if signal.format == _DIFFERENCES else first  # They only add up from the start.
    path = header.path.with_name(signal.file)
    stored = _samples(path, signal, begin * width, (stop - begin) * width)
    column = sum(other.per_frame for other in header.signals[:index] if other.file == signal.file)
    own = stored.reshape(stop - begin, width)[:, column : column + signal.per_frame].ravel()
    if signal.format == _DIFFERENCES:
        return np.asarray(signal.initial + own.cumsum()[first * signal.per_frame :])
    return own


def read_frames(header: Header, index: int, first: int, out: Floats) -> None:
    """Fill `out` with a signal's physical values from a frame on, with NaN for invalid samples."""
    signal = header.signals[index]
    frames = out.reshape(-1, signal.per_frame)
    step = max(_SAMPLES_A_READ // _frame_width(header, signal), 1)
    for done in range(0, len(frames), step):
        part = frames[done : done + step]
        with limits.damaged(
            f"WFDB: {signal.file} is damaged or cut short", "Copy or download that file again."
        ):
            digital = _read(header, index, first + done, first + done + len(part))
            digital = digital.reshape(part.shape)
        np.divide(digital - float(signal.baseline), signal.gain, out=part)
        if signal.format != _DIFFERENCES:
            part[digital == -(2 ** (_BITS[signal.format] - 1))] = np.nan
