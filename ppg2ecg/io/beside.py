"""The channels beside a PPG that help to read it."""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from ppg2ecg.errors import InputError
from ppg2ecg.io.channels import Channel, accelerometer, find, listed, pulse_channels
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal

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
