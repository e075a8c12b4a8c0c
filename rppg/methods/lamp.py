"""A mains lamp's flicker, which the frame rate aliases to the rate of a pulse.

A rolling shutter shifts its phase from row to row, so it cancels in the background's mean. Each
cell of the background and each patch of skin is therefore taken on its own.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation, gaussian_filter1d, maximum_filter1d, median_filter
from scipy.signal import welch

from ppg2ecg.common.arrays import Floats
from rppg.methods.auto.candidates import NODDING_WIDTHS
from rppg.methods.base import band, ratio, steps_of
from rppg.methods.nuisance import BLOOD_LIKE, usual_peak, without_exposure_steps
from rppg.parts import Part
from rppg.traces import Array

_SEARCHED_HZ = (0.45, 4.2)  # Any rate that the tracker can give.
_WINDOW_S = 10.0  # Short enough for the mains to keep its frequency.
_FLOOR_BPM = 61  # The width over which a spectrum's floor is taken.
_STANDS_OUT = 10.0  # Times that floor.
_SMOOTHED_S = 2.0  # Of a line's size and phase. It admits a drift of 5 bpm.
_FEWEST_CELLS = 4
_MOST_PATCHES = 64  # More add only time.
_NEIGHBOURS_AGREE = 0.7  # A cosine. A shaking camera brightens one cell and darkens the next.
_STEADY = 0.08  # Radians about a smooth course. A heart that is not paced wanders by more.
_BEND_S = 11.0  # That course bends once in this time, as the mains drifts.
_LEAST_FAINT_S = 25.0  # For less time, a faint pulse is often steady and shapeless too.
_OUT_OF_PHASE = 0.25  # Of the power in phase. A pulse reaches all the skin nearly at once.
_LEAST_UPSTROKE = 0.1  # The overtone that makes a pulse rise faster than it falls.
_SAME_SIZE = 1.1  # The ratio within which the colours of a rhythm count as equal.
_BEAT_S, _EXACT = 0.7, 0.02  # Breathing changes a pulse by more than this share, beat to beat.
_IN_GREEN = 0.2  # Of its size in red. Any light on skin shows more than this in green.
_LIT = 0.02  # Of the brightest colour. A darker one is clipped at zero.
_ORDERS = (1, 2, 3)  # Of a lamp's harmonics, which are removed with it.


@dataclass(frozen=True, eq=False)
class Lamp:
    """Its size and phase in each sample of a part, as complex numbers, and its apparent rate."""

    wave: Array
    bpm: float


def _clipped_steps(levels: Floats, part: Part) -> Floats:
    """Without jolts, and without the key frames' rhythm, which is judged on its own."""
    steps = steps_of(levels)
    limit = 2 * usual_peak(steps, part.fs)
    steps = np.clip(steps, -limit, limit)
    if part.key is not None and (part.key > 0).mean() < 0.1:
        keys = binary_dilation(part.key > 0, [False, True, True])
        steps[keys] = np.median(steps, axis=0)
    return np.asarray(steps - steps.mean(axis=0))


def _line(steps: Floats, fs: float) -> Lamp | None:
    """The largest rhythm that stands out in most columns, whatever its phase in each."""
    length = min(round(_WINDOW_S * fs), len(steps))
    hz, power = welch(steps, fs, nperseg=length, nfft=round(60 * fs), axis=0)
    power = np.median(ratio(power, np.median(power, axis=0)), axis=1)
    stands = power > _STANDS_OUT * median_filter(power, _FLOOR_BPM, mode="mirror")
    stands &= (
        (power == maximum_filter1d(power, 3)) & (hz >= _SEARCHED_HZ[0]) & (hz <= _SEARCHED_HZ[1])
    )
    if not stands.any():
        return None
    peak = np.flatnonzero(stands)[np.argmax(power[stands] / hz[stands] ** 2)]
    before, top, after = power[peak - 1 : peak + 2]
    line_hz = hz[peak] + hz[1] * ratio(after - before, 2 * (2 * top - before - after))
    carrier = np.exp(2j * np.pi * line_hz * np.arange(len(steps)) / fs)
    scaled = ratio(steps, steps.std(axis=0)) / carrier[:, None]
    slow = gaussian_filter1d(scaled, _SMOOTHED_S * fs, axis=0, mode="constant")
    pattern = np.linalg.eigh(slow.conj().T @ slow)[1][:, -1]
    covered = gaussian_filter1d(np.ones(len(steps)), _SMOOTHED_S * fs, mode="constant")
    return Lamp(carrier * (slow @ pattern) / covered, 60 * float(line_hz))


def lamp_in_background(part: Part) -> Lamp | None:
    """A rhythm in most cells, with one phase along each row, or each column of a turned video."""
    if part.background is None:
        return None
    steps = _clipped_steps(part.background, part)
    live = steps.any(axis=0)
    if live.sum() < _FEWEST_CELLS or not (lamp := _line(steps[:, live], part.fs)):
        return None
    sizes = lamp.wave.conj() @ steps
    phases = (np.exp(1j * np.angle(sizes)) * live).reshape(math.isqrt(len(sizes)), -1)
    pairs = (x[1:] * x[:-1].conj() for x in (phases, phases.T))
    agree = any(x.real.sum() > _NEIGHBOURS_AGREE * np.abs(x).sum() for x in pairs)
    return lamp if agree else None


def _courses(length: int, fs: float) -> Floats:
    """The slow changes that the drift of the mains can make, as columns. The first is constant."""
    degree = max(math.floor(length / fs / _BEND_S), 1)
    return np.asarray(np.polynomial.legendre.legvander(np.linspace(-1, 1, length), degree))


def _steady(line: Lamp, fs: float) -> Array | None:
    """A line's smooth course, if it keeps to one."""
    phase = np.unwrap(np.angle(line.wave))
    courses = _courses(len(phase), fs)
    smooth = courses @ np.linalg.lstsq(courses, phase)[0]
    return np.exp(1j * smooth) if np.std(phase - smooth) < _STEADY else None


def _nods(wave: Array, part: Part) -> bool:
    """Whether the head moves in this rhythm, which then needs no lamp to explain it."""
    if part.motion is None:
        return False
    swing = band(part.motion[:, :2], part.fs) / wave[:, None]
    swing = gaussian_filter1d(swing, _SMOOTHED_S * part.fs, axis=0)
    return bool(np.abs(swing).mean(axis=0).max() > NODDING_WIDTHS)


def _shifts_in_phase(wave: Array, steps: Floats) -> bool:
    """Whether patches differ in phase. Two halves of the time must agree, as noise does not."""
    halves = zip(np.array_split(wave, 2), np.array_split(steps, 2), strict=True)
    sizes = np.array([own.conj() @ x for own, x in halves])
    sizes *= np.exp(-0.5j * np.angle(np.sum(sizes[0] * sizes[1])))
    return bool(sizes[0].imag @ sizes[1].imag > _OUT_OF_PHASE * sizes[0].real @ sizes[1].real)


def _has_upstroke(wave: Array, steps: Floats) -> bool:
    """Whether a rhythm rises and falls at different speeds, whatever its phase in each column."""
    first, second = (wave.conj() ** order @ steps for order in (1, 2))
    skew = (second @ first.conj() ** 2).real
    return bool(abs(skew) > _LEAST_UPSTROKE * np.sum(np.abs(first) ** 3))


def _looks_like_light(wave: Array, steps: Floats, part: Part) -> bool:
    """It is not strongest in green as blood is, and it has no upstroke in `steps`.

    Some lamps do have one. They are equal in all colours, and repeat exactly.
    """
    levels, colours = part.mean.mean(axis=0), _clipped_steps(np.log(part.mean), part)
    sizes, lit = np.abs(wave.conj() @ colours), levels > _LIT * levels.max()
    if lit.sum() > 1 and lit[1] and sizes[1] > BLOOD_LIKE * sizes[::2][lit[::2]].max():
        return False
    if lit.sum() == 3 and levels[1] > levels[0] / 2 and sizes[1] < _IN_GREEN * sizes[0]:
        return False
    if lit.sum() == 3 and not part.is_grey and sizes.max() < _SAME_SIZE * sizes.min():
        beats = gaussian_filter1d(colours @ levels / wave, _BEAT_S * part.fs)
        inner = beats[round(part.fs) : -round(part.fs)]
        if inner.std() < _EXACT * abs(inner.mean()):
            return True
    return not _has_upstroke(wave, steps)


def lamp_on_skin(part: Part, pulse: Floats | None = None) -> Lamp | None:
    """A steady rhythm that is unlike a pulse in some other way too. A paced heart is steady.

    It is sought in the patches, or else in a method's `pulse`, which shows a fainter one.
    """
    if pulse is not None and len(pulse) < _LEAST_FAINT_S * part.fs:
        return None
    part = without_exposure_steps(part)
    bright = part.rgb[:, :: math.ceil(len(part.area) / _MOST_PATCHES)].sum(axis=2, dtype=np.float64)
    patches = _clipped_steps(-np.log(bright), part)
    steps = patches[:, patches.any(axis=0)] if pulse is None else steps_of(pulse)[:, None]
    line = _line(steps, part.fs) if steps.any() else None
    if line is None or (wave := _steady(line, part.fs)) is None or _nods(wave, part):
        return None
    unlike = _shifts_in_phase(wave, patches) or _looks_like_light(wave, steps, part)
    return Lamp(wave, line.bpm) if unlike else None


def without_lamp(part: Part, lamp: Lamp) -> Part:
    """Subtract each trace's fit on the lamp. Its phase on a patch changes as the head moves."""
    size = np.abs(lamp.wave) / np.abs(lamp.wave).max()
    waves = [size * np.exp(1j * order * np.angle(lamp.wave)) for order in _ORDERS]
    waves += [waves[0] * course for course in _courses(len(part), part.fs).T[1:]]
    if part.motion is not None:
        shifts = (part.motion[:, :2] - part.motion[:, :2].mean(axis=0)).T
        waves += [waves[0] * shift**power for shift in shifts for power in (1, 2)]
    causes = np.vstack([np.real(waves), np.imag(waves)]).T
    solver = np.linalg.pinv(band(steps_of(causes), part.fs, _SEARCHED_HZ), 1e-3)

    def cleaned(levels: Floats) -> Floats:
        columns = levels.reshape(len(part), -1)
        fit = solver @ band(steps_of(columns), part.fs, _SEARCHED_HZ)
        return np.asarray(levels - (causes @ fit).reshape(levels.shape))

    light = None if part.light is None else cleaned(part.light)
    return replace(part, rgb=np.exp(cleaned(np.log(part.rgb, dtype=np.float64))), light=light)
