"""Regions, methods, rate estimators and beat detectors, scored side by side on one clip."""

import itertools
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ppg2ecg.errors import InputError, about
from ppg2ecg.files import PathLike
from ppg2ecg.recording import Recording
from rppg.inputs import Video, name_of, open_video
from rppg.methods.table import METHODS, method_named, waveform_of
from rppg.pipeline import check_names
from rppg.pulse import Pulse, pulse_of, rate_of
from rppg.reference import read_reference
from rppg.regions.table import make_region
from rppg.scoring import MISSING_BPM, score, truth_for
from rppg.traces import ColorTraces
from rppg.tracing import Tracer

if TYPE_CHECKING:
    from rppg.weight_map import WeightMap

_FIRST = ["region", "method", "estimator", "detector", "rate_error_bpm", "snr_db"]
_FIRST += ["waveform_correlation", "interval_error_ms", "time_s", "reliable", "reason"]


def _pulses(
    traces: ColorTraces, method: str, estimators: Sequence[str], detectors: Sequence[str]
) -> Iterator[tuple[Pulse, float]]:
    """Each pulse and the processor time of its stages. No stage is run twice."""
    start = time.thread_time()
    waveform = waveform_of(traces, method)
    waveform_s = time.thread_time() - start
    for estimator in estimators:
        start = time.thread_time()
        rate = rate_of(waveform, estimator, 10.0)
        rate_s = time.thread_time() - start
        for detector in detectors:
            start = time.thread_time()
            settings = {"method": method, "estimator": estimator, "detector": detector}
            pulse = pulse_of(traces, waveform, rate, settings)
            yield pulse, waveform_s + rate_s + time.thread_time() - start


def compare(
    video: Video,
    reference: PathLike | Recording,
    *,
    regions: Sequence[str] | None = None,
    methods: Sequence[str] | None = None,
    estimators: Sequence[str] = ("amtc",),
    detectors: Sequence[str] = ("guided",),
    pairs: Sequence[tuple[str | None, str]] | None = None,
    weights: "WeightMap | None" = None,
    fps: float | None = None,
) -> pd.DataFrame:
    """Score every combination against a reference, decoding the video once.

    Args:
        video, weights, fps: As for `trace`. A table of colours has the one region "table".
        reference: A recording, or a path for `read_reference`.
        regions: By default, each method runs on its own region.
        methods: By default, all.
        estimators, detectors: Names, as for `extract`.
        pairs: The (region, method) pairs to run, in place of all of `regions` with all of `methods`.

    Returns:
        One row a combination, with its four names, the metrics of `score`, `reliable`, and
        `time_s`: processor seconds without decoding. Where a method cannot run, `reason` says why,
        and it counts as 20 bpm off.
    """
    if pairs is None:
        some: Sequence[str | None] = regions or [None]
        pairs = list(itertools.product(some, methods or METHODS))
    for (_, method), estimator, detector in itertools.product(pairs, estimators, detectors):
        check_names(method, None, estimator, detector)
    recording = reference if isinstance(reference, Recording) else read_reference(reference)
    source = open_video(video, fps)
    with about(name_of(source)):
        if isinstance(source, ColorTraces):
            named = [(source.region, method) for _, method in pairs]
            traces, seconds = {source.region: source}, {source.region: 0.0}
        else:
            named = [(region or method_named(method).region, method) for region, method in pairs]
            tracer = Tracer({region: make_region(region, None, weights) for region, _ in named})
            traces, seconds = tracer.run(source), tracer.seconds
    rows: list[dict[str, Any]] = []
    truth = None
    for region, method in dict.fromkeys(named):
        try:
            pulses = list(_pulses(traces[region], method, estimators, detectors))
        except InputError as error:
            failure = {"rate_error_bpm": MISSING_BPM, "reliable": False, "reason": str(error)}
            for names in itertools.product([region], [method], estimators, detectors):
                rows.append(dict(zip(_FIRST, names, strict=False)) | failure)
            continue
        for pulse, taken_s in pulses:
            truth = truth or truth_for(pulse, recording)
            outcome = {
                "time_s": seconds[region] + taken_s,
                "reliable": pulse.reliable,
                "reason": "",
            }
            rows.append(pulse.settings | outcome | score(pulse, truth).metrics)
    frame = pd.DataFrame(rows)
    return frame.reindex(columns=list(dict.fromkeys([*_FIRST, *frame.columns])))
