"""Everything that is known about one video: its pulse, its scores and its inferred ECG."""

import json
import pkgutil
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.interpolate import CubicSpline

import reports
from ppg2ecg.commands.common import plain
from ppg2ecg.common.arrays import runs
from ppg2ecg.common.files import Outputs, PathLike
from ppg2ecg.common.result import Reported
from ppg2ecg.errors import InputError, SignalWarning, warn
from ppg2ecg.io.inputs import RecordingLike
from ppg2ecg.io.writers import write_recording
from ppg2ecg.recording import Recording
from rppg.evaluation import files
from rppg.evaluation.reference import as_reference
from rppg.evaluation.scoring import Score, score
from rppg.inputs import Video
from rppg.pipeline import extract
from rppg.pulse import Pulse

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ppg2ecg.models.model import Model
    from ppg2ecg.reconstruction import Reconstruction

_TRANSFER = (
    "A finger sensor's delay and pulse shape do not carry over to {}: unless the model was fitted "
    "on this person's video, the R peaks are shifted and the waves are not theirs."
)


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Collect our warnings for the report, and still show them."""
    kept: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if issubclass(category, SignalWarning):
                kept.append(str(message))
            show(message, category, *rest)

        warnings.showwarning = keep  # type: ignore[assignment]
        yield kept


def pair(pulse: Pulse, reference: Recording) -> Recording:
    """The usable pulse at the samples of a simultaneous ECG, as a recording that `fit` takes."""
    ecg = reference.require("ecg").crop(pulse.start_s, pulse.end_s)
    times, own, values = ecg.times, pulse.ppg.times, np.full(len(ecg), np.nan)
    for first, stop in runs(pulse._usable):
        if stop - first < 2:
            continue
        inside = slice(*np.searchsorted(times, own[[first, stop - 1]]))
        values[inside] = CubicSpline(own[first:stop], pulse.ppg.values[first:stop])(times[inside])
    ppg = replace(pulse.ppg, values=values, fs=ecg.fs, start_s=ecg.start_s)
    return Recording(ppg, ecg, name="paired", subject=reference.subject)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Reported):
    """What `analyse` gives: all that the `video` command writes.

    Attributes:
        pulse: The video's pulse.
        score: Its agreement with the reference, if one was given.
        paired: The pulse with the reference's ECG, if that has one. `ppg2ecg.fit` takes it.
        model, ecg, declined: With a model, either `ecg` is there or `declined` says why not.
        warnings: The warnings that were raised on the way.

    Examples:
        >>> subject = ppg2ecg.simulate(12)
        >>> rppg.analyse(rppg.simulate_fingertip(subject), reference=subject)
        <Analysis | rate: 7... bpm, site: fingertip, ...>
    """

    _page = "rppg.pages.report:video_report"

    pulse: Pulse
    score: Score | None = None
    paired: Recording | None = None
    model: "Model | None" = None
    ecg: "Reconstruction | None" = None
    declined: str = ""
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.model is not None:
            object.__setattr__(self, "_notice", f"Its ECG: {self.model.notice}")

    def _facts(self) -> dict[str, str]:
        facts = self.pulse._facts() | (self.score._facts() if self.score else {})
        if self.model is not None:
            drawn = "" if self.ecg is None else f"{self.ecg.coverage:.0%} of the time"
            facts["inferred ECG"] = self.declined or drawn
        return facts

    def _draw(self, ax: "Axes") -> None:
        (self.ecg or self.score or self.pulse)._draw(ax)

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the summary as one row, so that those of many videos can be joined.

        Examples:
            >>> video = rppg.simulate_fingertip(ppg2ecg.simulate(12))
            >>> rppg.analyse(video).to_dataframe()["site"].item()
            'fingertip'
        """
        import pandas as pd

        return pd.json_normalize(self.summary())

    @classmethod
    def _of(
        cls,
        pulse: Pulse,
        reference: Recording | None = None,
        model: "Model | None" = None,
        warnings: Sequence[str] = (),
    ) -> Self:
        scored = paired = ecg = None
        declined = ""
        if reference is not None:
            scored = score(pulse, reference)
            if reference.ecg is not None and not reference.meta.get("inferred"):
                paired = pair(pulse, reference)
        if model is not None:
            try:
                ecg = pulse.reconstruct(model)
            except InputError as error:
                declined = str(error)
                warn(f"ecg.csv is left empty. {declined}")
        return cls(pulse, scored, paired, model, ecg, declined, warnings)

    @property
    def notices(self) -> list[str]:
        """The words that must go with the inferred ECG, if there is a model."""
        if self.model is None:
            return []
        place = "a phone's camera" if self.pulse.traces.is_fingertip else "the face"
        return [self.model.notice, _TRANSFER.format(place)]

    def summary(self) -> dict[str, Any]:
        """Return what summary.json holds: the pulse's summary, and `reference` and `ecg`.

        Examples:
            >>> subject = ppg2ecg.simulate(12)
            >>> analysis = rppg.analyse(rppg.simulate_fingertip(subject), reference=subject)
            >>> analysis.summary()["reference"]["rate_error_bpm"] < 1
            True
        """
        summary = self.pulse.summary() | {"warnings": list(self.warnings)}
        if self.score is not None:
            summary["reference"] = self.score.metrics
        if self.model is not None:
            summary["ecg"] = {
                "notice": " ".join(self.notices),
                "coverage": self.ecg.coverage if self.ecg else 0.0,
                "n_beats": len(self.ecg.r_peaks) if self.ecg else 0,
                "declined": self.declined or None,
            }
        return summary

    def save(self, folder: PathLike) -> Path:
        """Write the tables, summary.json and both reports, all or none.

        Returns:
            The folder, which is made if need be.

        Examples:
            >>> analysis = rppg.analyse(rppg.simulate_fingertip(ppg2ecg.simulate(12)))
            >>> (analysis.save("results") / "pulse.csv").is_file()
            True
        """
        with Outputs([self.pulse.source]) as outputs:
            paths = files.reserve(outputs, Path(folder), self.model is not None)
            write_analysis(self, outputs, Path(folder), paths)
        return Path(folder)


def write_analysis(
    analysis: Analysis, outputs: Outputs, folder: Path, paths: dict[str, Path]
) -> None:
    """Write to the paths that `files.reserve` gave for a folder."""
    files.write_tables(analysis.pulse, paths)
    summary = json.dumps(plain(analysis.summary()), indent=2)
    paths["summary.json"].write_text(summary + "\n", encoding="utf-8")
    if analysis.model is not None:
        files.write_ecg(analysis.model, analysis.ecg, analysis.pulse.ppg, paths["ecg.csv"])
    if analysis.paired is not None:
        write_recording(analysis.paired, outputs.path(folder / "paired.hea"))
    document = pkgutil.resolve_name(analysis._page)(analysis)
    for name, path in paths.items():
        if name.startswith("report"):
            reports.write(document, path)


def analyse(
    video: Video,
    *,
    reference: RecordingLike | None = None,
    model: "Model | PathLike | None" = None,
    **options: Any,
) -> Analysis:
    """Do all that the `video` command does: take the pulse, score it, and infer the ECG.

    Args:
        video: As for `extract`.
        reference: A contact recording that starts with the video, as for `score`.
        model: A model, its file or "generic", to infer the ECG with.
        **options: Those of `extract`.

    Returns:
        The results, which `save` writes as the command does.

    Examples:
        >>> video = rppg.simulate_fingertip(ppg2ecg.simulate(20))
        >>> rppg.analyse(video, model="generic").ecg.coverage > 0.8
        True
    """
    from ppg2ecg.models.model import as_model

    with kept_warnings() as kept:
        fitted = None if model is None else as_model(model, "model")
        truth = None if reference is None else as_reference(reference)
        pulse = extract(video, **options)
        if pulse.lamp_bpm:
            warn(
                f"A lamp flickers, at what the frame rate turns into {pulse.lamp_bpm:.0f} bpm. No "
                "rate near that is given. Record by daylight or by a lamp that does not flicker."
            )
        return Analysis._of(pulse, truth, fitted, kept)
