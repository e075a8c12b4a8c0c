"""Adaptive multi-trace carving (Zhu, ch. 4): the frequency traces in any spectrogram."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.errors import InputError
from ppg2ecg.signal.amtc.steps import (
    Presence,
    Traces,
    Walk,
    accumulate,
    as_spectra,
    backtrack,
    carve,
)

_MOST_TRACES = 16
_SIDE_LOBE = 0.35
_MOST_DOUBLINGS = 60


def track(
    spectrogram: ArrayLike,
    *,
    n_traces: int | None = 1,
    walk: Walk | None = None,
    presence: Presence | None = None,
    through: ArrayLike | None = None,
    within: ArrayLike | None = None,
) -> Traces:
    """Find the strongest smooth trace, carve it out, and repeat (Zhu, algorithm 2).

    Args:
        spectrogram: Magnitudes, shape (n_bins, n_frames), as SciPy gives them. NaN counts as 0.
        n_traces: How many to find. None goes on while the mean energy ratio passes the
            presence threshold (Zhu 4.7.1), so noise gives none.
        walk: How a trace may move. By default, up to two bins a frame.
        presence: When a trace counts as present.
        through: A mask of the spectrogram's shape. The first trace passes through each of its
            connected regions, whose entries are scaled up until it does (Zhu 4.7.3).
        within: A mask of the same shape that no trace may leave.

    Departures from the paper: eq. 4.7 leaves shoulders a quarter as high as the trace, which
    in a clean signal come back as traces, so a carved bump is also cut down to its rim. When
    counting, what the side lobes of stronger traces could explain is taken off. Steps are not
    made more likely at the edges of the band. `within` and `Walk.jump` are ours.

    Returns:
        The traces, as a bin for each frame.

    Examples:
        >>> track(np.eye(4) + 0.01).bins.tolist()
        [[0, 1, 2, 3]]
    """
    spectra, totals = as_spectra(spectrogram)
    walk, presence = walk or Walk(), presence or Presence()
    if len(spectra) == 0 or (n_traces is not None and n_traces < 1):
        raise InputError("Tracking needs at least one frame, and n_traces of 1 or more, or None.")
    allowed = _mask(within, spectra, "within")
    regions = _mask(through, spectra, "through")
    bins: list[Ints] = []
    ratios = []
    original = spectra
    while len(bins) < (n_traces or _MOST_TRACES):
        if bins:
            before, spectra = spectra, np.empty_like(spectra)
            carve(before, bins[-1], spectra)
            totals = spectra.sum(axis=1)
        gains = spectra if allowed is None else np.where(allowed, spectra, -np.inf)
        trace = _best(gains, walk) if bins or regions is None else _through(gains, walk, regions)
        ratio = presence.ratio(spectra, totals, trace)
        if n_traces is None and (ratio * _own(original, trace, bins)).mean() <= presence.threshold:
            break
        bins.append(trace)
        ratios.append(ratio)
    shape = (len(bins), len(spectra))
    return Traces(
        np.array(bins, np.int64).reshape(shape),
        np.array([presence.decide(ratio) for ratio in ratios], np.bool_).reshape(shape),
        np.array(ratios, np.float64).reshape(shape),
    )


def _own(spectra: Floats, trace: Ints, stronger: list[Ints]) -> Floats:
    """The share of a trace's height that is no leakage, even through a rectangular window."""
    frames, leak = np.arange(len(trace)), np.zeros(len(trace))
    for other in stronger:
        distance = np.maximum(np.abs(trace - other), 1)
        leak += _SIDE_LOBE * spectra[frames, other] * _width(spectra, other) / distance
    return np.asarray(np.maximum(1 - leak / (spectra[frames, trace] + 1e-300), 0))


def _width(spectra: Floats, trace: Ints) -> int:
    """The width of a trace at half its height, in bins."""
    frames = np.arange(len(trace))
    half, reach = spectra[frames, trace].sum() / 2, 1
    while reach < spectra.shape[1]:
        sides = np.clip(trace + np.array([[-reach], [reach]]), 0, spectra.shape[1] - 1)
        if spectra[frames, sides].sum() / 2 <= half:
            break
        reach += 1
    return 2 * reach - 1


def _mask(mask: ArrayLike | None, spectra: Floats, name: str) -> Bools | None:
    if mask is None:
        return None
    marked = np.asarray(mask, dtype=np.bool_)
    if marked.shape != spectra.shape[::-1] or not marked.any():
        raise InputError(
            f"{name} must mark some entries of a mask with the spectrogram's shape, "
            f"{spectra.shape[::-1]}. It marks {marked.sum()} and has shape {marked.shape}."
        )
    return np.ascontiguousarray(marked.T)


def _best(gains: Floats, walk: Walk) -> Ints:
    energy = np.empty(gains.shape)
    accumulate(gains, energy, 0, *walk.costs())
    if energy[-1].max() == -np.inf:
        raise InputError("No trace can stay `within` the mask. Widen it, or allow larger steps.")
    return backtrack(energy, *walk.costs())


def _through(gains: Floats, walk: Walk, regions: Bools) -> Ints:
    from scipy.ndimage import label

    names, count = label(regions, np.ones((3, 3)))
    gains = gains.copy()
    seed = 1e-3 * gains.max() or 1.0
    for _ in range(_MOST_DOUBLINGS):
        trace = _best(gains, walk)
        missed = np.setdiff1d(np.arange(1, count + 1), names[np.arange(len(trace)), trace])
        if len(missed) == 0:
            return trace
        boosted = np.isin(names, missed)
        gains[boosted] = 2 * gains[boosted] + seed
    raise InputError("No trace can pass `through` every region. Drop one, or allow larger steps.")
