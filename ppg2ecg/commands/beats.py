"""The `beats` command."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ppg2ecg.commands.common import WHOLE_PAIR, PairOptions, say
from ppg2ecg.errors import InputError, about, warn

if TYPE_CHECKING:
    from ppg2ecg.beats import Beats

_LONGEST_DELAY_S = {"ppg": 1.5, "ecg": 0.0}
"""How much later than the reference's the beats may come. Monitors delay a PPG by up to 1 s."""


def beats(
    record: Path,
    *,
    out: Path,
    signal: Literal["ppg", "ecg"] = "ppg",
    detector: str | None = None,
    waves: bool = False,
    reference: Path | None = None,
    options: PairOptions = WHOLE_PAIR,
) -> None:
    """Find the systolic peaks of a PPG or the R peaks of an ECG, each with a quality from 0 to 1.

    The PPG is the photoplethysmogram, or pulse, and the ECG the electrocardiogram. WFDB is
    PhysioNet's waveform database format.

    Example: `ppg2ecg beats record.hea --signal ecg --waves --out beats.csv`

    Args:
        record: A record in any format that `ppg2ecg info` reads.
        out: The CSV file to write, or a WFDB annotation file such as NAME.atr.
        signal: Which signal to search.
        detector: For a PPG: upstroke (the default), local-maximum, slope-sum, adaptive-slope-sum,
            two-window, neurokit or neurokit-charlton. For an ECG: envelope (the default), neurokit
            or neurokit-pantompkins.
        waves: For a PPG, add each pulse's amplitude, notch, diastolic peak, a to e waves and
            indices, and with an ECG its arrival time. For an ECG, add where the P wave begins, the
            QRS complex begins and ends, and the T wave ends. Each is empty where there is none.
        reference: A WFDB annotation file of the true beats. Says how many of them were found.
    """
    import numpy as np

    from ppg2ecg.beats import GOOD_QUALITY
    from ppg2ecg.common.files import atomic
    from ppg2ecg.common.start_time import known_start
    from ppg2ecg.io.annotations import is_annotation_file, write_annotations
    from ppg2ecg.io.tables.table import append_rows
    from ppg2ecg.signal.detectors.records import annotated_beats, record_beats
    from ppg2ecg.signal.ecg.waves import delineate_ecg
    from ppg2ecg.signal.sensor import sensor_of
    from ppg2ecg.signal.wave.shape import waves_of

    if waves and is_annotation_file(out):
        raise InputError("--waves adds columns to a table. Give a CSV file as --out.")
    if (options.ecg_from or options.ecg_fs) and not (waves and signal == "ppg"):
        raise InputError("A second file serves only for the arrival times of a PPG's --waves.")
    source = options.open(record)
    true = reference and annotated_beats(reference, options.fs, source.start_s, source.end_s)
    pair = options.read(record) if options.ecg_from or options.ecg_fs else None
    inputs = [*(pair.meta["files"] if pair else source.files), *([reference] if reference else [])]
    with atomic(out, inputs) as staged, about(source.path):
        found = record_beats(source, signal, detector)
        clean = found.quality >= GOOD_QUALITY
        if not clean.any():
            raise InputError(
                f"No clean beats were found in the {signal.upper()}: it is flat, too short or only "
                "noise. Check the channel and its sampling rate, or choose another span."
            )
        if is_annotation_file(out):
            write_annotations(
                staged,
                fs=source.require(signal).fs,
                beats_s=found.time_s,
                symbols=np.where(clean, "N", "Q").tolist(),
                note=found._notice,
                origin_s=source.origin_s,
                start_time=known_start(source.meta),
            )
        else:
            more: Mapping[str, Any] = {}
            if waves and signal == "ecg":
                more = delineate_ecg(source, r_peaks=found).boundaries_s
            elif waves:
                more = waves_of(sensor_of(pair or source), found).columns
            append_rows(staged, {**found.to_dataframe(), **more})
    if clean.mean() < 0.5:
        warn(f"Most beats look like noise. Use those of quality {GOOD_QUALITY} and above.")
    say(f"Wrote {out}: {len(found)} beats, {clean.sum()} of them clean.")
    if true:
        print(_agreement(true, found, signal))


def _agreement(true: "Beats", found: "Beats", signal: str) -> str:
    from ppg2ecg.evaluation.agreement import beat_errors

    errors = beat_errors(true, found, tolerance_s=0.15, max_delay_s=_LONGEST_DELAY_S[signal])
    return (
        f"Of {len(true)} reference beats {errors.correct_percent:.2f} % were found within 150 ms, "
        f"with {errors.incorrect_percent:.2f} % extra beats. The mean error of an interval is "
        f"{errors.interval_error_ms:.1f} ms."
    )
