"""How to record: Zhu's sweeps of compression and of the frame rate (his section 3.5).

python benchmarks/video_recording.py [frame_rate|compression]

As he does, we thin out the colour traces, and store each frame as a JPEG. H.264 is our addition.
UBFC's clips are heavily compressed already, so only the simulated ones start without loss.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile
from pathlib import Path

import cv2
import numpy as np
from open_sets import print_table
from video_accuracy import clips, simulated
from video_variants import h264

import ppg2ecg
import rppg
from rppg.frames.file import open_file, write_video

Case = tuple[rppg.FrameSource, ppg2ecg.Recording]
Change = Callable[[rppg.FrameSource], rppg.ColorTraces]

SECONDS = 30
HEADER = [f"{s}: {x}" for s in ("UBFC", "Simulated") for x in ("reliable", "error, bpm", "SNR, dB")]


def real() -> Iterator[Case]:
    for video, path in clips():
        frames = takewhile(lambda frame: frame.time_s < SECONDS, open_file(video).frames)
        yield rppg.FrameSource(frames), rppg.read_reference(path)


def painted() -> Iterator[Case]:
    return simulated(rppg.Scene())


def shown(cases: Iterable[tuple[rppg.ColorTraces, ppg2ecg.Recording]]) -> list[str]:
    scores = [rppg.score(rppg.extract(traces), truth) for traces, truth in cases]
    error, snr = np.nanmean([[s.metrics["rate_error_bpm"], s.metrics["snr_db"]] for s in scores], 0)
    return [
        f"{sum(s.pulse.reliable for s in scores)} of {len(scores)}",
        f"{error:.1f}",
        f"{snr:.1f}",
    ]


def frame_rate() -> None:
    sets = [[(rppg.trace(video), truth) for video, truth in cases()] for cases in (real, painted)]
    rows = []
    for step in (1, 2, 3, 4):
        thinned = ([(t[np.arange(0, len(t), step)], truth) for t, truth in own] for own in sets)
        rows.append([f"{30 / step:g}", *(cell for cases in thinned for cell in shown(cases))])
    print_table(["Frames a second", *HEADER], rows)


def jpeg(quality: int) -> Change:
    def stored(frame: rppg.Frame) -> rppg.Frame:
        data = cv2.imencode(".jpg", frame.image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        return rppg.Frame(frame.time_s, cv2.imdecode(data, cv2.IMREAD_COLOR))

    return lambda video: rppg.trace(rppg.FrameSource(map(stored, video.frames)))


def encoded(crf: int) -> Change:
    def traces(video: rppg.FrameSource) -> rppg.ColorTraces:
        frames = list(video.frames)
        with tempfile.TemporaryDirectory() as folder:
            path, fps = Path(folder, "a.mp4"), 1 / (frames[1].time_s - frames[0].time_s)
            write_video(rppg.FrameSource(frames), path, fps, h264(250, crf=str(crf)))
            return rppg.trace(path)

    return traces


def compression() -> None:
    changes: dict[str, Change] = {"None": rppg.trace}
    changes |= {f"JPEG, quality {quality}": jpeg(quality) for quality in (90, 50, 30, 10)}
    changes |= {f"H.264, CRF {crf}": encoded(crf) for crf in (12, 18, 24, 30)}
    rows = []
    for name, change in changes.items():
        sets = (((change(video), truth) for video, truth in cases()) for cases in (real, painted))
        rows.append([name, *(cell for cases in sets for cell in shown(cases))])
    print_table(["Further compression", *HEADER], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ppg2ecg.SignalWarning)
    for part in (frame_rate, compression):
        if sys.argv[1:] in ([], [part.__name__]):
            part()
