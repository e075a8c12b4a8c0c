"""Which channels are a record's PPG and ECG, by name and then by samples; and which help them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io.channels import (
    Channel,
    accelerometer,
    best_named,
    find,
    is_nameless,
    listed,
    namesakes,
    pulse_channels,
)
from ppg2ecg.io.reader import Reader
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal

_WINDOW_S, _WINDOWS = 8.0, 7
_MOST_COMPARED = 12
_RISE_S = 0.1  # about a pulse's upstroke: changes over this time keep the pulse and lose the drift
_BEAT_S = (0.3, 2.0)
_NO_SIGNAL = -1.0
# The autocorrelation at the best beat length: white noise stays under the first, and a clean
# pulse in a steady rhythm is well over the second.
_NOISE, _PULSE = 0.35, 0.6


def _repetition(values: Floats, fs: float) -> float:
    """Return how well a window repeats after one beat, from 0 to 1, or `_NO_SIGNAL`."""
    known = values[np.isfinite(values)]
    if len(known) < max(0.9 * len(values), _BEAT_S[1] * fs, 16) or known.min() == known.max():
        return _NO_SIGNAL
    lag, total = max(round(_RISE_S * fs), 1), np.cumsum(known - known.mean())
    rises = total[2 * lag :] - 2 * total[lag:-lag] + total[: -2 * lag]
    echo = np.fft.irfft(np.abs(np.fft.rfft(rises - rises.mean(), 2 * len(rises))) ** 2)
    beats = echo[round(_BEAT_S[0] * fs) : round(_BEAT_S[1] * fs) + 1]
    return float(beats.max(initial=0) / echo[0]) if echo[0] > 0 else _NO_SIGNAL


def _pulsatility(reader: Reader, channel: Channel) -> float:
    """Return the median repetition of windows spread over the record, where there is a signal."""
    size, index = min(round(_WINDOW_S * channel.fs), channel.length), reader.channels.index(channel)
    scores = []
    with suppress(InputError), np.errstate(all="ignore"):
        for first in np.linspace(0, channel.length - size, _WINDOWS).astype(int).tolist():
            scores.append(_repetition(reader.samples(index, first, first + size), channel.fs))
    return float(np.median([score for score in scores if score != _NO_SIGNAL] or [_NO_SIGNAL]))


def _usual(reader: Reader, channels: list[Channel], kind: str) -> list[Channel]:
    """Of equally good names take the first, unless it plainly lacks the signal that another has."""
    tied = best_named(channels, kind)[:_MOST_COMPARED]
    if not tied:
        return []
    first = namesakes(channels, tied[0])
    # Segments may lie in files that are far away or absent, and leads come and go between them.
    if len(tied) == 1 or len(first) > 1 or "segments" in reader.meta:
        return first
    scores = [_pulsatility(reader, channel) for channel in tied]
    best = int(np.argmax(scores))
    is_noise = kind == "ppg" and scores[0] < _NOISE and scores[best] > _PULSE
    if not (is_noise or scores[0] == _NO_SIGNAL < scores[best]):
        return first
    warn(
        f"In {reader.path}, {tied[best].name!r} is taken as the {kind.upper()}, because "
        f"{tied[0].name!r} shows no heartbeat. To choose, use --{kind}."
    )
    return [tied[best]]


def candidates(reader: Reader, names: dict[str, str | None]) -> dict[str, list[Channel]]:
    """Find each kind's channel: the one named, or else by the usual names among the rest."""
    channels = reader.channels
    named = {kind: find(channels, name) for kind, name in names.items() if name is not None}
    if len(named) == 2 and named["ppg"] is named["ecg"]:
        raise InputError(f"--ppg and --ecg both name {named['ppg'].name!r}. Name two channels.")
    if not named and len(channels) == 1 and is_nameless(channels[0]) and not channels[0].sensor:
        return {kind: [channels[0]] for kind in names}
    found = {kind: [channel] for kind, channel in named.items()}
    for kind in (kind for kind in names if kind not in named):
        taken = [channel for chosen in found.values() for channel in chosen]
        found[kind] = _usual(reader, [c for c in channels if c not in taken], kind)
    return {kind: found[kind] for kind in names}


Item = TypeVar("Item", Channel, Signal)

_LOWEST_FS = 10.0
_MOST_PULSES = 7
_ANY_ACCELEROMETER = ("auto", "acc")


class Beside(NamedTuple, Generic[Item]):
    """Further channels of the pulse, an accelerometer's axes, and a video's verdict of 1 or 0."""

    pulses: Sequence[Item] = ()
    motion: Sequence[Item] = ()
    usable: Sequence[Item] = ()


def of_channels(
    channels: Sequence[Channel], ppg: Channel | None, alone: bool, motion: str | None
) -> Beside[Channel]:
    """Choose them by their names.

    Args:
        alone: Whether the user has chosen the PPG's channel, so that no other is wanted.
        motion: The user's choice of axes: "none", "auto", or names with commas between.
    """
    pulses = [c for c in pulse_channels(channels) if c != ppg and c.fs >= _LOWEST_FS and not alone]
    usable = [c for c in channels if c.name.casefold() == "usable"]
    return Beside(pulses[:_MOST_PULSES], _axes(channels, ppg, motion), usable)


def _axes(channels: Sequence[Channel], ppg: Channel | None, motion: str | None) -> list[Channel]:
    if motion is None:
        return [c for c in accelerometer(channels) if c != ppg and c.fs >= _LOWEST_FS]
    word = "" if motion.casefold() in (c.name.casefold() for c in channels) else motion.casefold()
    if word == "none":
        return []
    if word in _ANY_ACCELEROMETER:
        chosen = accelerometer(channels)
        if not chosen:
            raise InputError(
                "It has no channel named as an accelerometer. "
                f"Give --motion some of: {listed(channels)}."
            )
    else:
        names = [name for name in motion.split(",") if name.strip()] or [motion]
        chosen = list(dict.fromkeys(find(channels, name) for name in names))
    for channel in chosen:
        if channel == ppg:
            raise InputError(f"--motion names the PPG, {channel.name!r}. Name the accelerometer.")
        if channel.fs < _LOWEST_FS:
            raise InputError(
                f"The motion channel {channel.name!r} is sampled at {channel.fs:g} Hz, and must "
                f"have {_LOWEST_FS:g} Hz to show what disturbs a pulse. Leave it out."
            )
    return chosen


def of_recording(recording: Recording, motion: str | None = None) -> Beside[Signal]:
    """Those that were read with its PPG, or else those among its `others`."""
    read = None if recording._beside is None else Beside(*recording._beside)
    if read is not None and motion is None:
        return read
    signals = {x.name: x for x in (read.motion if read else ())} | dict(recording.others)
    named = {Channel(name, x.fs, x.units): x for name, x in signals.items()}
    chosen = of_channels(list(named), None, False, motion)
    found = Beside(*([named[channel] for channel in group] for group in chosen))
    return found if read is None else read._replace(motion=found.motion)
