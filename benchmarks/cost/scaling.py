"""How a batch, a study and a video scale: with records, cores and length. It needs Linux."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import rppg
from benchmarks import data
from benchmarks.cost.memory import cost
from benchmarks.tables import Tables, number

Command = tuple[str, list[object]]


def batches(folder: Path) -> Iterator[Command]:
    """Each record is 2 min of BIDMC's, with its ECG."""
    paths = [x.path for x in data.records("BIDMC")]
    for count in (30, 300):
        spans = ((paths[k % len(paths)], 40 * (k // len(paths))) for k in range(count))
        rows = "".join(f"{path},{start},{start + 120}\n" for path, start in spans)
        (manifest := folder / f"{count}.csv").write_text(f"record,start,end\n{rows}")
        yield f"`batch`, {count} records of 2 min", ["batch", manifest]


def studies(folder: Path) -> Iterator[Command]:
    for jobs in (1, 2):
        words = ["study", "bidmc", "--data", data.folder() / "bidmc", "--jobs", jobs]
        yield f"`study bidmc --jobs {jobs}`", words


def videos(folder: Path) -> Iterator[Command]:
    for minutes in (2, 20):
        path, scene = folder / f"{minutes}.mov", rppg.Scene(size=(160, 160), strength=0.01)
        rppg.simulate_video(path, 60 * minutes, scene=scene)
        yield f"`video`, {minutes} min of small frames", ["video", path]


def run() -> Tables:
    rows = []
    for commands in (batches, studies, videos):
        with tempfile.TemporaryDirectory() as name:
            for k, (title, words) in enumerate(commands(Path(name))):
                if not k:  # Compiling takes time and memory of its own.
                    cost(*words, "--out", Path(name, "warm"))
                peak_mb, seconds = cost(*words, "--out", Path(name, f"out{k}"))
                cells = {"Peak memory, MB": number(peak_mb, 0), "Time, s": number(seconds, 0)}
                rows.append({"Command": title, **cells})
    yield "scaling", rows
