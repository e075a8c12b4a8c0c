"""From a video to its pulse, in one call or in two steps, or while a camera still records."""

import os
import sys
from dataclasses import dataclass, replace

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError, about, among, choose, warn
from ppg2ecg.signal.rate.tracker import ESTIMATORS, WINDOW_LIMITS_S
from rppg.face.geometry import Box
from rppg.inputs import Video, name_of, open_video
from rppg.methods.table import MOTION_SCHEMES, method_named, waveform_of
from rppg.pulse import Pulse, cautions, pulse_of
from rppg.regions.table import region_maker
from rppg.regions.tracing import Tracer, Watcher
from rppg.traces import FINGERTIP, ColorTraces
from rppg.vitals.beats import DETECTORS
from rppg.vitals.rates import WINDOW_S, rate_of
from rppg.weight_map import WeightMap


def weights_of(weights: WeightMap | PathLike | None) -> Floats | None:
    if isinstance(weights, str | os.PathLike):
        weights = WeightMap.load(weights)
    if not isinstance(weights, WeightMap | None):
        raise InputError(
            f"weights is a {type(weights).__name__}, but must be a WeightMap or its file."
        )
    return None if weights is None else weights.weights


def trace(
    video: Video,
    *,
    region: str = "patches",
    face: int = 1,
    roi: Box | None = None,
    weights: WeightMap | PathLike | None = None,
    fps: float | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    keep_picture: bool = False,
    watch: Watcher | None = None,
) -> ColorTraces:
    """Decode a video once and return a region's colours, which `extract` takes in its place.

    Args:
        video: A video file, a folder of frames, a `time_s,r,g,b` table or DataFrame, a camera's
            number or a `FrameSource`. A camera records until `end_s` or Ctrl-C.
        region: A name in `REGIONS`, or "weighted". If a fingertip covers the lens, the region
            "fingertip" takes the place of a face's.
        face: Which person to measure: 1 is the largest face of those that stay, 2 the next.
        roi: A fixed box in place of a face: left, top, width and height in pixels.
        weights: The map of the region "weighted", or its file.
        fps: Frames a second, for frames that have no times or wrong ones.
        start_s, end_s: The span to use, in seconds from the start of the input.
        keep_picture: Keep one picture of the face, for the report.
        watch: Called about once a second with the last 20 s of traces.

    Returns:
        The mean colours of each patch in each frame, in levels of 255.

    Examples:
        >>> traces = rppg.trace(rppg.simulate_fingertip(ppg2ecg.simulate(5)))
        >>> traces.region, traces.rgb.shape
        ('fingertip', (150, 16, 3))
    """
    source = open_video(video, fps)
    with about(name_of(source)):
        if isinstance(source, ColorTraces):
            if roi is not None or face != 1 or weights is not None:
                raise InputError(
                    "It holds colours and no pictures. Drop --roi, --face and --weights."
                )
            source = replace(source, region=region) if region == FINGERTIP else source
            return source.crop(start_s, end_s)
        tracer = Tracer(
            {region: region_maker(region, roi, weights_of(weights))},
            face,
            roi,
            keep_picture,
        )
        return tracer.run(source, start_s, end_s, watch)[region]


def check_names(method: str, motion: str | None, estimator: str, detector: str) -> None:
    """Refuse a wrong name before the video is decoded."""
    method_named(method)
    among(MOTION_SCHEMES, motion or "none", "motion")
    choose(ESTIMATORS, estimator, "estimator")
    among(DETECTORS, detector, "detector")


def extract(
    video: Video,
    *,
    method: str = "auto",
    region: str | None = None,
    motion: str | None = None,
    estimator: str = "amtc",
    detector: str = "guided",
    window_s: float = WINDOW_S,
    face: int = 1,
    roi: Box | None = None,
    weights: WeightMap | PathLike | None = None,
    fps: float | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    keep_picture: bool = False,
    watch: Watcher | None = None,
) -> Pulse:
    """Take the pulse from a video. Writes no file, and holds only a few frames at a time.

    Args:
        video: As for `trace`, or its result. The arguments from `face` on are those of `trace`.
        method: A name in `METHODS`.
        region: By default the method's own, or "weighted" if there are `weights`.
        motion: Zhu's NLMS on the pulse: "joint", "parallel" or "none". By default "joint" for the
            methods that project one mean colour; `auto` decides for itself.
        estimator: The rate estimator, as for `ppg2ecg.track_rate`.
        detector: The beat detector: "guided", or one of the `beats` command's.
        window_s: The length of the rate's windows, in seconds.

    Returns:
        The pulse, with its rate in bpm, its beats in seconds, its variability and a verdict.

    Raises:
        InputError: If the input cannot be read, or shows neither a face nor a fingertip. Skin
            without a pulse is no error: its result is not `reliable`.

    Examples:
        >>> pulse = rppg.extract(rppg.simulate_fingertip(ppg2ecg.simulate(20, rate_bpm=90)))
        >>> pulse.reliable, round(pulse.rate_bpm, -1)
        (True, 90.0)
    """
    check_names(method, motion, estimator, detector)
    if not WINDOW_LIMITS_S[0] <= window_s <= WINDOW_LIMITS_S[1]:
        raise InputError(
            "The window is {:g} s, but must be {:g}-{:g} s.".format(window_s, *WINDOW_LIMITS_S)
        )
    if weights is not None and region not in (None, "weighted"):
        raise InputError(f"--weights is for the region 'weighted', not {region!r}. Drop one.")
    traces = trace(
        video,
        region=region or (method_named(method).region if weights is None else "weighted"),
        face=face,
        roi=roi,
        weights=weights,
        fps=fps,
        start_s=start_s,
        end_s=end_s,
        keep_picture=keep_picture,
        watch=watch,
    )
    with about(traces.source):
        waveform = waveform_of(traces, method, motion)
        settings = {"method": method, "estimator": estimator, "detector": detector}
        pulse = pulse_of(traces, waveform, rate_of(waveform, estimator, window_s), settings)
    for caution in cautions(pulse):
        warn(caution)
    return pulse


_LATELY_S = 0.6  # Some regions give their colours half a second late.


@dataclass(frozen=True)
class LiveRate:
    """A `watch` for `extract` that shows the latest window's rate on standard error."""

    method: str = "auto"

    def reading(self, traces: ColorTraces) -> str:
        if not len(traces) or np.isnan(traces.crop(traces.time_s[-1] - _LATELY_S).rgb).all():
            return "no face"
        if traces.time_s[-1] - traces.time_s[0] < WINDOW_S:
            return "measuring"
        try:
            rate = rate_of(waveform_of(traces, self.method), "amtc", WINDOW_S).track.rate_bpm[-1]
        except InputError:
            return "measuring"
        return f"{rate:.0f} bpm" if np.isfinite(rate) else "no clear pulse"

    def __call__(self, traces: ColorTraces) -> None:
        clock = f"{traces.time_s[-1]:5.0f} s" if len(traces) else ""
        ending = "\r" if sys.stderr.isatty() else "\n"
        print(f"{clock:7}  {self.reading(traces):15}", end=ending, file=sys.stderr, flush=True)
