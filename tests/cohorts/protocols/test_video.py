import numpy as np
import pytest

import rppg
from cohorts import Comparison, Experiment, Study, run_study
from ppg2ecg import InputError
from ppg2ecg.io.writers import write_recording
from rppg.regions.tracing import Tracer

STUDY = Study(
    cohort="video-manifest",
    comparison=[
        Comparison(title="By method", methods=["auto", "green"]),
        Comparison(title="By region", methods="green", regions=["patches", "box"]),
        Comparison(estimators=["amtc", "fft"]),
    ],
)


def test_clips_are_decoded_once_and_none_vanishes(tmp_path, monkeypatch):
    cv2 = pytest.importorskip("cv2")
    write_recording(rppg.simulate_video(tmp_path / "face.avi", 12), tmp_path / "truth.csv")
    writer = cv2.VideoWriter(
        str(tmp_path / "wall.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 30, (64, 48)
    )
    for _ in range(30):
        writer.write(np.full((48, 64, 3), 128, np.uint8))
    writer.release()
    (tmp_path / "junk.mp4").write_text("no video")
    rows = [f"{name},{name},truth.csv" for name in ("face.avi", "wall.avi", "junk.mp4")]
    text = "\n".join(["record,subject,reference", *rows, "alone.avi,alone,"])
    (tmp_path / "manifest.csv").write_text(text)
    decoded, run = [], Tracer.run
    monkeypatch.setattr(Tracer, "run", lambda self, clip: decoded.append(clip) or run(self, clip))
    done = run_study(STUDY, tmp_path, tmp_path / "out")

    assert len(decoded) == 2
    assert done.exclusions[["record", "stage"]].to_numpy().tolist() == [
        ["junk", "reading"],
        ["alone", "reference"],
    ]
    face, wall = (done.results[done.results["record"] == name] for name in ("face", "wall"))
    assert face[["region", "method", "estimator"]].to_numpy().tolist() == [
        ["patches", "auto", "amtc"],
        ["patches", "green", "amtc"],
        ["box", "green", "amtc"],
        ["patches", "auto", "fft"],
    ]
    direct = rppg.compare(tmp_path / "face.avi", tmp_path / "truth.csv", methods=["auto"])
    assert face["snr_db"].iloc[0] == pytest.approx(direct["snr_db"][0])
    assert face["rate_error_bpm"].iloc[0] < 2
    assert wall["refused"].all() and wall["rate_error_bpm"].tolist() == 4 * [20]
    assert 10 <= done.summary["rate_error_bpm"][0] < 11
    html = (tmp_path / "out/report.html").read_text("utf-8")
    assert all(title in html for title in ("By method", "By region", "Comparison 3", "Worst"))


def test_settings_are_checked_before_any_clip_is_opened():
    with pytest.raises(InputError, match="Did you mean 'chrom'"):
        Comparison(methods="chorm")
    with pytest.raises(InputError, match=r"\[\[experiment\]\] has no effect"):
        Study(cohort="ubfc", experiment=Experiment())
