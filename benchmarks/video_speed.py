"""`rppg.extract` on UBFC clips against decoding them with PyAV and nothing else.

python benchmarks/video_speed.py [N_CLIPS]
"""

import os
import statistics
import sys
from functools import partial
from pathlib import Path

import av
from timing import compare

import rppg


def decode(path: Path) -> None:
    with av.open(str(path)) as container:
        container.streams.video[0].thread_type = "AUTO"
        for frame in container.decode(video=0):
            frame.to_ndarray(format="bgr24")


def main(n_clips: int = 10) -> None:
    ratios = []
    for path in sorted(Path(os.environ["PPG2ECG_DATA"]).glob("ubfc/*/vid.*"))[:n_clips]:
        label = f"rppg.extract on {path.parent.name} against decoding"
        ratios.append(compare(label, partial(rppg.extract, path), partial(decode, path), repeats=5))
    print(f"Median: {statistics.median(ratios):.2f} x. Slowest: {max(ratios):.2f} x.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
