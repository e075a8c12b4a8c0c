"""Methods, regions, rate estimators and beat detectors on the same clips, one stage at a time.

python benchmarks/video_methods.py
"""

from collections.abc import Iterator

import pandas as pd
from open_sets import print_table
from video_accuracy import METRICS, clips, shown, simulated

import rppg
from ppg2ecg.signal.rate import ESTIMATORS
from rppg.simulation import SCENES
from rppg.vitals.beats import DETECTORS

FACE_REGIONS = [name for name in (*rppg.REGIONS, "weighted") if name != "fingertip"]
STAGES = {
    "method": [(None, name, "amtc", "guided") for name in rppg.METHODS],
    "region": [(name, "green", "amtc", "guided") for name in FACE_REGIONS],
    "estimator": [(None, "auto", name, "guided") for name in ESTIMATORS],
    "detector": [(None, "auto", "amtc", name) for name in DETECTORS],
}
PLAN = [choice for choices in STAGES.values() for choice in choices]
STAGE_OF_ROW = [stage for stage, choices in STAGES.items() for _ in choices]


def real() -> Iterator[pd.DataFrame]:
    """Each half of the clips is weighed by a map learned on the other half."""
    halves = clips()[::2], clips()[1::2]
    for own, other in (halves, halves[::-1]):
        weights = rppg.WeightMap.learn(video for video, _ in other)
        for video, reference in own:
            yield rppg.compare(video, reference, pairs=PLAN, weights=weights)


def synthetic() -> Iterator[pd.DataFrame]:
    weights = rppg.WeightMap.learn(video for video, _ in simulated(SCENES["clean"], (66,)))
    for scene in SCENES.values():
        for video, subject in simulated(scene, (77, 140)):
            yield rppg.compare(video, subject, pairs=PLAN, weights=weights)


def main() -> None:
    ubfc, made = (pd.concat(t.assign(stage=STAGE_OF_ROW) for t in f()) for f in (real, synthetic))
    labels = [label for label, _ in METRICS.values()]
    more = ["Never declining (bpm)", "Time (s)", "Simulated: rate error", "Simulated: correlation"]
    for stage in STAGES:
        ours, theirs = (t[t["stage"] == stage].groupby(stage, sort=False) for t in (ubfc, made))
        rows = [
            [
                f"`{name}`",
                *shown(part),
                *(f"{part[column].mean():.1f}" for column in ("undeclined_error_bpm", "time_s")),
                *shown(theirs.get_group(name))[::2],
            ]
            for name, part in ours
        ]
        print_table([stage.capitalize(), *labels, *more], rows)


if __name__ == "__main__":
    main()
