"""The beat detectors by name, and running one over a signal that comes in blocks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Floats, within
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import choose
from ppg2ecg.io.inputs import SignalLike, corrected
from ppg2ecg.signal.detectors import neurokit
from ppg2ecg.signal.detectors.borrowed import judged
from ppg2ecg.signal.ecg import rpeaks, screen
from ppg2ecg.signal.ppg.train import IRREGULAR_S, USUAL_S, PulseTrain, runner
from ppg2ecg.signal.runner import Block, Reach, Runner
from ppg2ecg.signal.sensor import sensor_of


def _li(name: str, train: PulseTrain) -> Beats:
    from ppg2ecg.signal.detectors import li

    peaks_s = li.peaks_s(train.waveform.values, name)
    return judged([train.waveform.start_s + part for part in peaks_s], train.beats)


def _neurokit_pulses(method: str, train: PulseTrain) -> Beats:
    ppg, start_s = train.block.values, train.offset / train.fs
    upright = np.where(within(start_s + np.arange(len(ppg)) / train.fs, train.turned_s), -ppg, ppg)
    peaks_s = neurokit.peaks_s(upright, train.fs, "ppg", method)
    return judged([start_s + part for part in peaks_s], train.beats)


def _neurokit_r_peaks(method: str, ecg: Floats, fs: float) -> Beats:
    return judged(neurokit.peaks_s(ecg, fs, "ecg", method), rpeaks.detect_r_peaks(ecg, fs))


def _screened(find: Callable[..., Beats], fs: float, block: Block, offset: int) -> Beats:
    """An electrode's spike is no beat, and may hide one."""
    beats, spans_s = find(block.values, fs), screen.screen_ecg(block.values, fs).spans
    begun = np.diff(np.searchsorted(spans_s[:, 0], beats.time_s), prepend=0) > 0
    quality = beats.quality * ~within(beats.time_s, spans_s)
    return replace(beats, quality=quality, follows_gap=beats.follows_gap | begun).shifted(
        offset / fs
    )


_LI = ("local-maximum", "slope-sum", "adaptive-slope-sum", "two-window")

DETECTORS: dict[str, dict[str, Callable[..., Beats]]] = {
    "ppg": {
        "upstroke": lambda train: train.beats,
        **{name: partial(_li, name) for name in _LI},
        "neurokit": partial(_neurokit_pulses, "elgendi"),
        "neurokit-charlton": partial(_neurokit_pulses, "charlton"),
    },
    "ecg": {
        "envelope": rpeaks.detect_r_peaks,
        "neurokit": partial(_neurokit_r_peaks, "neurokit"),
        "neurokit-pantompkins": partial(_neurokit_r_peaks, "pantompkins1985"),
    },
}
"""For each kind of signal, its detectors. The first is the default. Those of a PPG take its pulse
train, and those of an ECG its samples and their rate."""


def detector_name(kind: str, detector: str | None) -> str:
    """Check the name of a detector for a "ppg" or an "ecg". None stands for the default."""
    table = choose(DETECTORS, kind, "signal")
    name = detector or next(iter(table))
    choose(table, name, "detector")
    return name


def detect_beats(
    blocks: Iterable[Block],
    fs: float,
    kind: str,
    detector: str | None = None,
    upright: bool = False,
) -> Beats:
    """Find the beats of a "ppg" or an "ecg" from its consecutive blocks, in flat memory.

    Times are seconds from the first sample. The default detectors give the same beats however the
    signal is cut.
    """
    name = detector_name(kind, detector)
    find = DETECTORS[kind][name]
    parts: Iterator[tuple[Beats, float, float]]
    if kind == "ppg":
        trains = runner(fs, Reach(USUAL_S + 3, IRREGULAR_S), upright).parts(blocks)
        parts = ((find(train), start_s, end_s) for train, start_s, end_s in trains)
    else:
        reach = Reach(*[max(rpeaks.CONTEXT_S, screen.CONTEXT_S)] * 2)
        parts = Runner(partial(_screened, find, fs), fs, reach).parts(blocks)
    return Beats.joined([found._during(start_s, end_s) for found, start_s, end_s in parts])


def detect_pulses(
    ppg: SignalLike,
    fs: float | None = None,
    *,
    upright: bool = False,
    detector: str = "upstroke",
    corrections: PathLike | None = None,
) -> Beats:
    """Find each pulse's foot, steepest upstroke and systolic peak, finer than a sample.

    Args:
        ppg: The pulse, in any units: a Signal, anything that `read` takes, or plain samples. NaN
            and flat stretches are gaps. A record's accelerometer and further PPG channels help.
        fs: The sampling rate in Hz, for plain samples.
        upright: Whether it is known to rise with blood volume. If not, a signal that is upside
            down is turned over.
        detector: "upstroke"; Li's "local-maximum", "slope-sum", "adaptive-slope-sum" or
            "two-window"; or NeuroKit2's "neurokit" or "neurokit-charlton".
        corrections: A file of corrections, as for `read`.

    Returns:
        The pulses, in seconds from the start of the input, or from the first of plain samples.
        Quality is the probability that a pulse is a heartbeat.

    Examples:
        >>> ppg = ppg2ecg.simulate(60, rate_bpm=60, ectopic=0).ppg.crop(30, 50)
        >>> ppg2ecg.detect_pulses(ppg)
        <Beats | beats: 20, clean: 20, mean rate: ... bpm, span: 30...-49... s>
    """
    choose(DETECTORS["ppg"], detector, "detector")
    sensor = sensor_of(corrected(ppg, corrections, fs), fs)
    found = detect_beats(sensor.blocks("Finding beats"), sensor.fs, "ppg", detector, upright)
    return found.shifted(sensor.start_s)
