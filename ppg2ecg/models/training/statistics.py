"""What a fit needs of its recordings, in a form that adds up without growing."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import about
from ppg2ecg.models.linalg.moments import Moments
from ppg2ecg.models.provenance import FittedSpan, span_of
from ppg2ecg.models.training.calibration_beats import Examples, examples_of
from ppg2ecg.models.training.regression import Statistics, beat_size, statistics_of
from ppg2ecg.recording import Recording

_SAMPLE_SIZE = 6000


@dataclass(frozen=True, eq=False)
class Summary:
    """Sufficient statistics of one or more recordings. Add them with `+`, in any order.

    Attributes:
        statistics: The sums that the linear maps are solved from.
        sample: Up to 6,000 beats, to calibrate the uncertainty and to learn dictionaries.
        draws: The random number by which each sampled beat was chosen: the lowest stay.
        owners: A number for each sampled beat's subject.
        spans: What was summarised.
    """

    statistics: Statistics
    sample: Examples
    draws: Floats
    owners: Floats
    spans: tuple[FittedSpan, ...]

    def __add__(self, other: "Summary") -> "Summary":
        draws = np.concatenate([self.draws, other.draws])
        kept = np.argsort(draws, kind="stable")[:_SAMPLE_SIZE]
        return Summary(
            self.statistics + other.statistics,
            Examples.joined([self.sample, other.sample])[kept],
            draws[kept],
            np.concatenate([self.owners, other.owners])[kept],
            self.spans + other.spans,
        )

    def to_parts(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """Return JSON and named arrays, to store without pickle."""
        arrays = {"draws": self.draws, "owners": self.owners}
        arrays |= {f"sample.{name}": x for name, x in vars(self.sample).items()}
        for part, moments in vars(self.statistics).items():
            arrays |= {f"{part}.{name}": np.asarray(x) for name, x in vars(moments).items()}
        return {"spans": [asdict(span) for span in self.spans]}, arrays

    @classmethod
    def from_parts(cls, meta: Mapping[str, Any], arrays: Mapping[str, Floats]) -> "Summary":
        """Restore what `to_parts` gave."""

        def group(prefix: str, kind: type) -> Any:
            return kind(*(arrays[f"{prefix}.{f.name}"][()] for f in fields(kind)))

        return cls(
            Statistics(*(group(f.name, Moments) for f in fields(Statistics))),
            group("sample", Examples),
            arrays["draws"],
            arrays["owners"],
            tuple(FittedSpan(**span) for span in meta["spans"]),
        )


def _number(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])


def summarize(recording: Recording) -> Summary:
    """Reduce a recording of PPG and ECG to what fitting needs.

    Raises:
        InputError: If it is too short or too noisy, or its signals do not belong together.
    """
    with about(recording.source or recording.name):
        examples, monitor = examples_of(recording)
    size = beat_size(examples)
    examples = replace(examples, shape=examples.shape / size)
    span = span_of(recording, examples, size, monitor)
    draws = np.random.default_rng(_number(span.identity)).random(len(examples))
    kept = np.argsort(draws)[:_SAMPLE_SIZE]
    owners = np.full(len(kept), float(_number(span.subject or span.identity)))
    return Summary(statistics_of(examples), examples[kept], draws[kept], owners, (span,))
