"""A video's pulse, scored against a contact recording."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ppg2ecg.common.result import Reported
from ppg2ecg.errors import InputError
from ppg2ecg.io.inputs import RecordingLike
from rppg.evaluation.metrics import ReferencePulse, metrics_of, truth_for
from rppg.evaluation.reference import as_reference
from rppg.pulse import Pulse

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_HEADLINES = {
    "rate_error_bpm": ("rate error", "{:.2f} bpm"),
    "within_5_bpm_percent": ("windows within 5 bpm", "{:.0f} %"),
    "waveform_correlation": ("waveform correlation", "{:.2f}"),
    "interval_error_ms": ("interval error", "{:.1f} ms"),
    "rate_bias_bpm": ("rate bias", "{:+z.2f} bpm"),
    "snr_db": ("SNR", "{:.1f} dB"),
    "rmssd_error_ms": ("RMSSD error", "{:.1f} ms"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Score(Reported):
    """What `score` gives. It plots the two rates over time.

    Attributes:
        metrics: Each measure, with its unit in its name. NaN where there is nothing to compare.
        truth: The reference's rate, beats and samples on the pulse's clock.
        pulse: The pulse that was scored.

    Examples:
        >>> subject = ppg2ecg.simulate(12)
        >>> rppg.score(rppg.extract(rppg.simulate_fingertip(subject)), subject)
        <Score | rate error: 0... bpm, windows within 5 bpm: 100 %, ...>
    """

    _page = "rppg.pages.report:score_report"

    metrics: dict[str, float]
    truth: ReferencePulse
    pulse: Pulse

    def _facts(self) -> dict[str, str]:
        return {
            label: form.format(x) if math.isfinite(x := self.metrics[name]) else "not given"
            for name, (label, form) in _HEADLINES.items()
        }

    def _draw(self, ax: "Axes") -> None:
        rate = self.pulse.rate
        ax.plot(rate.time_s, self.truth.rate_bpm, color="0.5", label="Reference")
        ax.plot(rate.time_s, rate.rate_bpm, ".", label="Video")
        ax.set(xlabel="Time (s)", ylabel="Rate (bpm)")
        ax.legend()

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the metrics as one row, so that those of many videos can be joined.

        Examples:
            >>> subject = ppg2ecg.simulate(12)
            >>> pulse = rppg.extract(rppg.simulate_fingertip(subject))
            >>> rppg.score(pulse, subject).to_dataframe().columns[0]
            'rate_error_bpm'
        """
        import pandas as pd

        return pd.DataFrame([self.metrics])


def score(pulse: Pulse, reference: RecordingLike | ReferencePulse) -> Score:
    """Compare a pulse with a contact recording that starts with its video.

    Rates are compared in the windows where the reference has one; a window without an estimate
    counts as 20 bpm off, except in "undeclined_error_bpm", which scores the estimator's best guess.
    All beats count, whatever their quality. A withheld RMSSD or SDNN has an error of NaN, and
    "undeclined_rmssd_error_ms" and "undeclined_sdnn_error_ms" are those that it would have had.

    Args:
        pulse: From `extract`.
        reference: A Recording, a PPG Signal, a path for `read_reference`, a DataFrame, a wfdb
            Record or an MNE Raw. Its PPG is used if it has one, and otherwise its ECG.

    Returns:
        The errors of the rate in bpm, of the beats in ms, and the waveform's correlation and SNR.

    Examples:
        >>> subject = ppg2ecg.simulate(12)
        >>> pulse = rppg.extract(rppg.simulate_fingertip(subject))
        >>> rppg.score(pulse, subject.ppg).metrics["rate_error_bpm"] < 1
        True
    """
    if not isinstance(pulse, Pulse):
        raise InputError(f"pulse is a {type(pulse).__name__}, but must come from rppg.extract.")
    if not isinstance(reference, ReferencePulse):
        reference = truth_for(pulse, as_reference(reference))
    return Score(metrics_of(pulse, reference), reference, pulse)
