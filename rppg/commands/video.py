"""The `video` command."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ppg2ecg.commands.common import say, to_json
from ppg2ecg.errors import InputError

if TYPE_CHECKING:
    from rppg.face.geometry import Box


def video(
    video: str,
    *,
    out: Path,
    reference: Path | None = None,
    model: Path | None = None,
    method: str = "auto",
    region: str | None = None,
    face: int = 1,
    roi: str | None = None,
    weights: Path | None = None,
    motion: str | None = None,
    estimator: str = "amtc",
    detector: str = "guided",
    window: float = 10.0,
    fps: Annotated[float | None, Parameter(name=("--fps", "--fs"))] = None,
    start: float | None = None,
    end: float | None = None,
    reference_fs: float | None = None,
    ppg: str | None = None,
    ecg: str | None = None,
    show_face: bool = False,
    report: Path | None = None,
    json: bool = False,
) -> None:
    """Take the pulse, its rate, beats and variability from a video of a face or a fingertip.

    It says whether they can be believed, and why not. PPG is the pulse (photoplethysmogram), bpm
    is beats a minute, SNR the ratio of signal to noise, and RMSSD the root mean square of the
    differences between successive intervals. NLMS is an adaptive filter (normalised least mean
    squares), and AMTC a tracker of the rate (adaptive multi-trace carving).

    Example: ppg2ecg video finger.mp4 --out results

    Args:
        video: A video file, a folder of frames, a camera's number, or a time_s,r,g,b table.
        out: The folder for the tables, summary.json and the reports.
        reference: A contact recording that starts with the video: UBFC's, PURE's or any RECORD. If
            it holds an ECG, paired.hea is written for the fit command.
        model: A model from the fit command, or generic for the built-in one, to write ecg.csv.
        method: auto, green, pos, chrom, ica, pca, sb, lgi, pbv, omit, distanceppg, fusionppg or
            superpixel.
        region: patches, box, skin, landmarks, cheeks, flow, segment, blocks, scene or fingertip. By
            default the method's own. A fingertip on the lens is recognised without this.
        face: Which person to measure: 1 is the largest face of those that stay, 2 the next.
        roi: A fixed box in place of a face, as LEFT,TOP,WIDTH,HEIGHT in pixels.
        weights: A weight map of the face, from rppg.WeightMap.
        motion: NLMS on the head's motion: joint, parallel or none. By default the method's own.
        estimator: amtc, highest-peak, peaks-ma, peaks-ar, fft, psd or autocorrelation.
        detector: guided, upstroke, local-maximum, slope-sum, adaptive-slope-sum, two-window,
            neurokit or neurokit-charlton.
        window: The length of the rate's windows in seconds.
        fps: The frame rate, for frames that have no times or wrong ones.
        start: Start of the span to use, in seconds.
        end: End of the span to use, in seconds. A camera records until then, or until Ctrl-C.
        reference_fs: The reference's sampling rate in Hz, if it does not state one.
        ppg: Name of the reference's PPG channel.
        ecg: Name of the reference's ECG channel.
        show_face: Put a picture of the face in the report.
        report: One more copy of the report, ending in .html or .pdf.
        json: Print the summary as one JSON object.
    """
    import rppg
    from ppg2ecg.common.files import Outputs
    from ppg2ecg.common.result import check_report
    from rppg.evaluation.analysis import kept_warnings, write_analysis
    from rppg.evaluation.files import reserve
    from rppg.inputs import open_video
    from rppg.pipeline import LiveRate

    box = _box(roi)
    check_report(report)
    with Outputs(filter(None, [video, reference, model, weights])) as outputs:
        paths = reserve(outputs, out, with_ecg=model is not None, report=report)
        with kept_warnings() as warnings:
            truth = None
            if reference is not None:
                truth = rppg.read_reference(reference, fs=reference_fs, ppg=ppg, ecg=ecg)
                outputs.protect([f"{reference}.hea"])
            source = open_video(video, fps)
        live = isinstance(source, rppg.FrameSource) and source.live
        if live:
            say("Recording. Keep still, and press Ctrl-C to finish.")
        analysis = rppg.analyse(
            source,
            reference=truth,
            model=model,
            method=method,
            region=region,
            motion=motion,
            estimator=estimator,
            detector=detector,
            window_s=window,
            face=face,
            roi=box,
            weights=weights,
            start_s=start,
            end_s=end,
            keep_picture=show_face,
            watch=LiveRate(method) if live else None,
        )
        analysis = replace(analysis, warnings=[*warnings, *analysis.warnings])
        write_analysis(analysis, outputs, out, paths)
    say(f"Wrote {out}. {analysis.pulse.verdict}")
    for notice in analysis.notices:
        say(notice)
    if analysis.score is not None:
        errors = "".join(f"\n  {k:22}{v}" for k, v in analysis.score._facts().items())
        show = say if json else print
        show(f"Against the reference (a declined window counts as 20 bpm off):{errors}")
    if json:
        print(to_json(analysis.summary()))


def _box(roi: str | None) -> "Box | None":
    if roi is None:
        return None
    try:
        left, top, width, height = map(int, roi.split(","))
    except ValueError:
        raise InputError(f"--roi is {roi!r}. Give LEFT,TOP,WIDTH,HEIGHT in pixels.") from None
    return left, top, width, height
