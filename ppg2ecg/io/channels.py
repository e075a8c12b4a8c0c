"""Channels, and which of them is the PPG and which the ECG."""

import difflib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ppg2ecg.errors import InputError

WAVEFORM_HZ = 5.0
"""Below this rate a channel is a series of readings, such as heart rates."""

_LEAD = r"(?:ml)?i{1,3}|av[rlf]|v[1-9]?|mcl[1-6]?"
_PPG_WORD = re.compile(r"[ri]?ppg|bvp|pleth\w*|photopleth\w*|plth")
_ECG_WORD = re.compile(r"e[ck]g|electrocardiogra\w+")
_WEAK_PPG = re.compile(r"pulse( ?wave(form)?)?|(led )?(ir|infrared)|spo2 wave(form)?")
_DERIVED = re.compile(
    r"hr|rate|bpm|quality|sqi|peaks?|onsets?|lower|upper|time|timestamps?|fs|labels?|artif\w*"
    r"|rr|ibi|phase|ambient|status|flags?|resp|abdomen|thorax|chest"
)
_NAMELESS = re.compile(r"(column|ch|channel|signal|sig|values?|val|data|amplitude|raw|x|y)? ?\d*")


@dataclass(frozen=True)
class Channel:
    """A channel as its file describes it.

    Attributes:
        name: A short name, unique in the record: repeats become "II#1", "II#2".
        fs: Sampling rate in Hz.
        units: The unit of the values, or "".
        length: The number of samples, gaps included.
        description: The name in full, as the file spells it.
        sensor: What it measures, such as "ECG" or "ACC", where the file says so besides.
    """

    name: str
    fs: float
    units: str = ""
    length: int = 0
    description: str = ""
    sensor: str = ""


def short_name(description: str) -> str:
    """Shorten a sentence such as "ECG, recorded at the bedside, lead II" to "II"."""
    head, _, rest = description.partition(",")
    lead = re.search(rf"\blead ({_LEAD})\b", rest, re.IGNORECASE)
    if lead and _ECG_WORD.fullmatch(head.strip().lower()):
        return lead[1]
    return head.strip() or description.strip()


def numbered(names: Sequence[str]) -> list[str]:
    """Tell repeated names apart by a number."""
    total, seen = Counter(name.casefold() for name in names), Counter[str]()
    unique = []
    for name in names:
        seen[name.casefold()] += 1
        unique.append(f"{name}#{seen[name.casefold()]}" if total[name.casefold()] > 1 else name)
    return unique


def with_unique_names(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    names = numbered([channel.name for channel in channels])
    return tuple(replace(c, name=name) for c, name in zip(channels, names, strict=True))


def _base(channel: Channel) -> str:
    return re.sub(r"#\d+$", "", channel.name)


def words(name: str) -> list[str]:
    """Split a name such as "rawPPG_1" into lower-case words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def _rank(channel: Channel, kind: str) -> int | None:
    """Say how well a channel's name suits a kind: 0 is best, None not at all."""
    if channel.sensor:
        by_sensor = _rank(replace(channel, name=channel.sensor, sensor=""), kind)
        by_name = _rank(replace(channel, sensor=""), kind)
        return by_sensor if by_sensor is None or by_name is None else by_name
    parts = words(_base(channel))
    stems = [part.rstrip("0123456789") for part in parts]
    text = " ".join(parts)
    if any(_DERIVED.fullmatch(stem) for stem in stems):
        return None
    if kind == "ppg":
        if any(_PPG_WORD.fullmatch(stem) for stem in stems):
            return 0 if len(parts) == 1 else 1
        is_wave = channel.fs >= WAVEFORM_HZ and channel.units.lower() not in ("bpm", "1/min")
        return 2 if is_wave and _WEAK_PPG.fullmatch(text) else None
    named = any(_ECG_WORD.fullmatch(stem) for stem in stems)
    lead = re.fullmatch(rf"(?:e[ck]g ?)?(?:lead ?)?({_LEAD})(?: e[ck]g)?", text)
    if (lead and lead[1] in ("ii", "mlii")) or (named and "ii" in parts):
        return 0
    if named and not lead:
        return 1
    return (2 if lead[1] == "i" else 3) if lead else None


def usual(channels: Sequence[Channel], kind: str) -> list[Channel]:
    """Return the channel whose name suits a kind best; several if that name is repeated."""
    ranks = {c: rank for c in channels if (rank := _rank(c, kind)) is not None}
    if not ranks:
        return []
    best = min(ranks, key=ranks.__getitem__)
    return [c for c in channels if _base(c).casefold() == _base(best).casefold()]


def is_nameless(channel: Channel) -> bool:
    """Whether a name, such as "value", says nothing of what was measured."""
    return bool(_NAMELESS.fullmatch(" ".join(words(channel.name))))


def listed(channels: Sequence[Channel]) -> str:
    names = [channel.name[:60] for channel in channels[:30]]
    return ", ".join(names + ["..."] * (len(channels) > 30)) or "none"


def find(channels: Sequence[Channel], name: str) -> Channel:
    """Look a channel up by its name or its description, in any letter case."""
    wanted = name.strip(" ,").casefold()
    found = [c for c in channels if c.name.casefold() == wanted] or [
        c
        for c in channels
        for spelling in {_base(c), c.description.strip(" ,"), c.description.split(",")[0]}
        if spelling.casefold() == wanted
    ]
    found = list(dict.fromkeys(found))
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"Several channels are named {name!r}. Choose one of: {listed(found)}.")
    by_folded = {c.name.casefold(): c.name for c in channels}
    close = difflib.get_close_matches(wanted, list(by_folded), n=1)
    hint = f" Did you mean {by_folded[close[0]]!r}?" if close else ""
    raise InputError(f"It has no channel {name!r}. Choose one of: {listed(channels)}.{hint}")
