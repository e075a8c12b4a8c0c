"""What a user must be told beside the verdict, since it changes what the numbers are about."""

from collections.abc import Iterator, Sequence

from rppg.pulse import Pulse
from rppg.traces import Face

_LEAST_COVERED = 0.75  # Of the video. The mean rate of less does not stand for the whole.
_MOST_NAMED = 4  # Faces.


def _about_faces(faces: Sequence[Face]) -> Iterator[str]:
    own = next((face for face in faces if face.measured), None)
    for number, face in enumerate(faces[:_MOST_NAMED], start=1):
        if own is None or face is own:
            continue
        starts, ends = face.spans_s.T
        together = (starts < own.spans_s[:, 1:]) & (ends > own.spans_s[:, :1])
        what = "A second face is in view" if together.any() else "There is a change of person"
        yield (
            f"{what}. Only the face {own} was measured. For the one {face}, give --face {number}."
        )


def cautions(pulse: Pulse) -> Iterator[str]:
    yield from _about_faces(pulse.traces.faces)
    if pulse.reliable and pulse.coverage < _LEAST_COVERED:
        yield (
            f"The rate covers only {pulse.coverage * pulse.duration_s:.0f} s of "
            f"{pulse.duration_s:.0f} s, a share of {pulse.coverage:.0%}. In the rest the skin is "
            "out of view, the picture is frozen or no pulse is clear."
        )
