"""Peak memory of `rppg.extract` on a video and on one ten times as long. Needs Linux.

python benchmarks/video_memory.py [SECONDS]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from open_sets import print_table

import rppg

MEASURED = """
import re, sys, rppg
pulse = rppg.extract(sys.argv[1])
traces = pulse.traces
size = sum(x.nbytes for x in (traces.time_s, traces.rgb, traces.motion, traces.light, traces.key))
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
print(len(traces), size, peak, int(pulse.reliable))
"""


def measure(path: Path) -> list[object]:
    run = subprocess.run([sys.executable, "-c", MEASURED, path], check=True, capture_output=True)
    frames, traces, peak, reliable = map(int, run.stdout.split())
    return [frames, f"{traces / 1e6:.1f}", f"{peak / 1e6:.1f}", bool(reliable)]


def main(seconds: float = 240.0) -> None:
    scene = rppg.Scene(size=(160, 160), strength=0.01)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{times}.mov") for times in (1, 10)]
        for path in paths:
            rppg.simulate_video(path, seconds * int(path.stem), scene=scene)
        rppg.extract(paths[0])  # Compiling takes memory of its own.
        print_table(["Frames", "Traces (MB)", "Peak (MB)", "Reliable"], map(measure, paths))


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
