"""The built-in classifier of atrial fibrillation: a view on the learned rhythm."""

from collections.abc import Sequence

import numpy as np

from ppg2ecg.common.arrays import Floats

LABELS, GROUPS = ("af", "non-af"), ("irregular",)

_NON_AF, _AF = 0.45, 0.75
"""The mean probability of fibrillation up to which there is none, and from which there is."""
_PLAIN, _MOST_PLAIN = 0.9, 0.1
"""A record is not called free of it if over this share of its pieces is this plainly irregular."""


class LearnedRhythm:
    def scores(self, groups: Sequence[Floats], n_classes: int) -> Floats:
        return np.hstack([groups[0], 1 - groups[0]])

    def doubt(self, scores: Floats) -> str:
        """Why the scores of a record's pieces give no answer, or "" if they give one."""
        mean, plain = scores[:, 0].mean(), np.mean(scores[:, 0] > _PLAIN)
        if mean >= _AF or (mean <= _NON_AF and plain <= _MOST_PLAIN):
            return ""
        return (
            "The pulse is irregular, but not plainly or not throughout. That may be marked sinus "
            "arrhythmia, ectopy or fibrillation that comes and goes: look at its events."
        )
