"""The result of the ppg-only protocol, and what it shares with the paper's."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ppg2ecg.choices import PROTOCOLS
from ppg2ecg.common.result import Reported
from ppg2ecg.evaluation.scoring import ReferenceEcg
from ppg2ecg.models.model import Model
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.reconstruction import Declined, Reconstruction
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.clocks.clock_map import ClockMap

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_PLOTTED_S = 6.0


class Scores(Reported):
    """What the results of both protocols have in common."""

    scores: Mapping[str, Mapping[str, float]]

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the scores as a table.

        Returns:
            A row for each method and baseline, by name, and a column for each measure. Those that
            end in `_ms` are in milliseconds, and the others have no unit.

        Examples:
            >>> list(ppg2ecg.evaluate(ppg2ecg.simulate(90)).to_dataframe().index)
            ['ridge', 'template', 'shuffled']
        """
        import pandas as pd

        return pd.DataFrame.from_dict(dict(self.scores), orient="index").rename_axis("method")


def draw_both(ax: "Axes", true: Signal, inferred: Signal, units: str) -> None:
    """Draw the middle of the scored part: chosen by its place, never by how good it looks."""
    start_s = (true.start_s + true.end_s - _PLOTTED_S) / 2
    for signal, label, colour in ((true, "Recorded", "black"), (inferred, "Inferred", "C0")):
        part = signal.crop(start_s, start_s + _PLOTTED_S)
        ax.plot(part.times, part.values, linewidth=0.9, color=colour, label=label)
    ax.set(xlabel="Time (s)", ylabel=f"ECG ({units or 'a.u.'})")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Scores):
    """A model's scores on a recording, from its PPG alone. `ppg2ecg.evaluate` makes it.

    Attributes:
        model: Our model, which the baselines come from. Beside another program's ECG it is None
            if it declined the recording.
        recording: The part that was scored.
        results: The reconstructions, by the same names as the scores. Those of a record of hours
            are drawn only when they are asked for, and then take much memory.
        scores: Each measure by name: first for what was scored, then for its baselines. Those are
            "template" and "shuffled", and beside another program's ECG also our own model.
        seen_in_fitting: Whether that part overlaps the calibration, which flatters the scores.
        protocol: "paper" if the beats were drawn at the true R times, which no user has.

    Examples:
        >>> result = ppg2ecg.evaluate(ppg2ecg.simulate(90))
        >>> result.method, result.scores["ridge"]["rho"] > 0.8
        ('ridge', True)
    """

    model: Model | None
    recording: Recording
    truth: ReferenceEcg
    results: dict[str, Reconstruction]
    scores: dict[str, dict[str, float]]
    seen_in_fitting: bool
    protocol: str = "ppg-only"
    _left_out: tuple[tuple[Declined, ...], ...] = field(default=((), ()), kw_only=True)
    """The spans that were declined, and those in which the recorded ECG is spoilt."""

    _page = "ppg2ecg.pages.evaluation:evaluation_report"

    @property
    def method(self) -> str:
        """The name of what was scored: our method, a user's class or "predicted"."""
        return next(iter(self.scores))

    @property
    def is_ours(self) -> bool:
        """Whether what was scored is our model, and not another program's ECG."""
        return self.model is not None and self.model.method == self.method

    @property
    def timing(self) -> str:
        """Where the beats' times came from, in words."""
        return PROTOCOLS[self.protocol]

    @property
    def notice(self) -> str:
        """The words that must go wherever the inferred ECG is shown."""
        return self.model.notice if self.model is not None and self.is_ours else INFERRED_NOTICE

    @property
    def _notice(self) -> str:  # type: ignore[override]
        return self.notice

    @property
    def reconstruction(self) -> Reconstruction:
        """The inferred ECG that was scored."""
        return self.results[self.method]

    @property
    def reference(self) -> Signal:
        """The recorded ECG, band-passed as it is scored."""
        return self.truth.ecg

    @property
    def clocks(self) -> ClockMap | None:
        """How the ECG was moved onto the PPG's clock. None if the two were on one."""
        clocks = self.recording.clocks
        return clocks if isinstance(clocks, ClockMap) and clocks.changes else None

    @property
    def signals(self) -> dict[str, Signal]:
        """The inferred ECG and the baselines' on the reference's grid, NaN where declined."""
        ecg = self.reference
        return {
            name: Signal(
                self.truth.on_grid(result, result.ecg), ecg.fs, name, ecg.units, ecg.start_s
            )
            for name, result in self.results.items()
        }

    def _facts(self) -> dict[str, str]:
        def both(scores: Mapping[str, float]) -> str:
            return f"rho {scores['rho']:z.3f} (shifted {scores['rho_shifted']:z.3f})"

        return {
            "timing": self.timing,
            **{name: both(scores) for name, scores in self.scores.items()},
            "scored": f"{self.recording.start_s:g}-{self.recording.end_s:g} s",
            "drawn": f"{self.scores[self.method]['coverage']:.0%}",
        }

    def _draw(self, ax: "Axes") -> None:
        draw_both(ax, self.reference, self.signals[self.method], self.reference.units)

    def to_dict(self) -> dict[str, Any]:
        """Return what `ppg2ecg evaluate --json` prints.

        Returns:
            The scores, the same for each of the `baselines`, and what was scored, in seconds.

        Examples:
            >>> ppg2ecg.evaluate(ppg2ecg.simulate(90)).to_dict()["scored_span_s"]
            [72.0, 90.0]
        """
        clocks = self.clocks
        return {
            "record": self.recording.name,
            "protocol": self.protocol,
            "timing": self.timing,
            "method": self.method,
            **self.scores[self.method],
            "baselines": {name: row for name, row in self.scores.items() if name != self.method},
            "scored_span_s": [self.recording.start_s, self.recording.end_s],
            "seen_in_fitting": self.seen_in_fitting,
            "declined": [span._asdict() for span in self._left_out[0]],
            "reference_spoilt": [span._asdict() for span in self._left_out[1]],
            **({"clocks": clocks.to_dict() | {"description": clocks.describe()}} if clocks else {}),
            "notice": self.notice,
        }
