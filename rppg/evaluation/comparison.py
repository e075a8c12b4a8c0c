"""Regions, methods, rate estimators and beat detectors, scored side by side on one clip."""

import functools
import itertools
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.inputs import RecordingLike
from rppg.evaluation.metrics import MISSING_BPM, metrics_of, truth_for, values_of
from rppg.evaluation.reference import as_reference
from rppg.frames.source import FrameSource
from rppg.inputs import Video, name_of, open_video
from rppg.methods.table import METHODS, method_named, waveform_of
from rppg.pipeline import check_names, weights_of
from rppg.pulse import pulse_of
from rppg.regions.table import region_maker
from rppg.regions.tracing import Tracer
from rppg.traces import ColorTraces
from rppg.vitals.rates import WINDOW_S, rate_of

if TYPE_CHECKING:
    from rppg.weight_map import WeightMap

T = TypeVar("T")
Choice = tuple[str | None, str] | tuple[str | None, str, str, str]

_NAMES = ("region", "method", "estimator", "detector")
_HEADLINE = ("rate_error_bpm", "snr_db", "waveform_correlation", "interval_error_ms", "time_s")


def _timed(work: Callable[..., T]) -> Callable[..., tuple[T, float]]:
    def run(*arguments: object) -> tuple[T, float]:
        start = time.thread_time()
        return work(*arguments), time.thread_time() - start

    return run


def traces_of(
    source: FrameSource | ColorTraces,
    regions: Sequence[str],
    weights: "WeightMap | PathLike | None" = None,
) -> tuple[dict[str, ColorTraces], dict[str, float]]:
    """Return each region's colours and processor seconds. A table of colours serves for all."""
    if isinstance(source, ColorTraces):
        return dict.fromkeys(regions, source), dict.fromkeys(regions, 0.0)
    tracer = Tracer({name: region_maker(name, None, weights_of(weights)) for name in regions})
    return tracer.run(source), tracer.seconds


def compare(
    video: Video,
    reference: RecordingLike,
    *,
    regions: Sequence[str] | None = None,
    methods: Sequence[str] | None = None,
    estimators: Sequence[str] = ("amtc",),
    detectors: Sequence[str] = ("guided",),
    pairs: Sequence[Choice] | None = None,
    weights: "WeightMap | PathLike | None" = None,
    fps: float | None = None,
) -> pd.DataFrame:
    """Score every combination against a reference, decoding the video once.

    Args:
        video, weights, fps: As for `trace`. A table of colours has the one region "table".
        reference: As for `score`.
        regions: By default, each method runs on its own region.
        methods: By default, all.
        estimators, detectors: Names, as for `extract`.
        pairs: In place of `regions` and `methods`: each a (region, method), or for a single row
            a (region, method, estimator, detector). The region None is the method's own.

    Returns:
        One row a combination, with its four names, the metrics of `score`, the rate, SDNN and RMSSD
        of the video and of the reference, `reliable`, and `time_s`: processor seconds without
        decoding. Where a method cannot run, `reason` says why, and it counts as 20 bpm off.

    Examples:
        >>> subject = ppg2ecg.simulate(12)
        >>> video = rppg.simulate_fingertip(subject)
        >>> rppg.compare(video, subject, methods=["auto", "green"])["method"].tolist()
        ['auto', 'green']
    """
    some: Sequence[str | None] = regions or [None]
    plan = [
        (choice[0] or method_named(choice[1]).region, choice[1], *ending)
        for choice in pairs or list(itertools.product(some, methods or METHODS))
        for ending in ([choice[2:]] if choice[2:] else itertools.product(estimators, detectors))
    ]
    for _, method, *ending in plan:
        check_names(method, None, *ending)
    recording = as_reference(reference)
    source = open_video(video, fps)
    if isinstance(source, ColorTraces):
        plan = list(dict.fromkeys((source.region, *names[1:]) for names in plan))
    with about(name_of(source)):
        traces, seconds = traces_of(source, [names[0] for names in plan], weights)
    waveforms = functools.cache(_timed(lambda region, method: waveform_of(traces[region], method)))
    rates = functools.cache(_timed(lambda waveform, name: rate_of(waveform, name, WINDOW_S)))
    rows: list[dict[str, Any]] = []
    truth = None
    for names in plan:
        settings = dict(zip(_NAMES, names, strict=True))
        try:
            waveform, waveform_s = waveforms(*names[:2])
        except InputError as error:
            failure = {"rate_error_bpm": MISSING_BPM, "reliable": False, "reason": str(error)}
            rows.append(settings | failure)
            continue
        rate, rate_s = rates(waveform, settings["estimator"])
        pulse, beats_s = _timed(pulse_of)(traces[names[0]], waveform, rate, settings)
        truth = truth or truth_for(pulse, recording)
        taken_s = seconds[names[0]] + waveform_s + rate_s + beats_s
        outcome = {"time_s": taken_s, "reliable": pulse.reliable, "reason": ""}
        rows.append(settings | outcome | metrics_of(pulse, truth) | values_of(pulse, truth))
    frame = pd.DataFrame(rows)
    return frame.reindex(columns=list(dict.fromkeys([*_NAMES, *_HEADLINE, *frame.columns])))
