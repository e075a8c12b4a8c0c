"""The part of the `demo` command that needs a video."""

from dataclasses import replace
from pathlib import Path

from ppg2ecg.common.files import Outputs
from ppg2ecg.io.writers import write_recording
from ppg2ecg.models.model import load_model
from rppg.evaluation.analysis import Analysis, write_analysis
from rppg.evaluation.files import reserve
from rppg.pipeline import extract
from rppg.simulation import Scene, simulate_video

_DURATION_S = 30.0
_SCENE = Scene(size=(240, 240), strength=0.012, motion=0.03, flicker=0.01, noise=1.5)
_SIMULATED = "This video is simulated: a known pulse, painted on a public-domain portrait."


def add_video(folder: Path, model_path: Path) -> None:
    """Write face.mov and its true signals into the folder, and their results into `video`."""
    with Outputs([model_path]) as outputs:
        staged = outputs.path(folder / "face.mov")
        subject = simulate_video(staged, _DURATION_S, scene=_SCENE)
        write_recording(subject, outputs.path(folder / "face_reference.hea"))
        pulse = replace(extract(staged, keep_picture=True), source=str(folder / "face.mov"))
        analysis = Analysis._of(pulse, subject, load_model(model_path), [_SIMULATED])
        results = folder / "video"
        paths = reserve(outputs, results, with_ecg=True)
        write_analysis(replace(analysis, paired=None), outputs, results, paths)
