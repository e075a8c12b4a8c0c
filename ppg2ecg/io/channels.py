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
_PPG_WORD = re.compile(r"[ri]?ppg|ppged|bvp|pleth\w*|photopleth\w*|plth")
_ECG_WORD = re.compile(r"e[ck]g|electrocardiogra\w+")
_RAW = r"(?:(?:raw|led|value|counts?|signal|data) ?)*"
_WEAK_PPG = re.compile(
    rf"(finger |ear )?puls(e|e ?wave(form)?| ?ox)?|{_RAW}(ir|infrared) ?{_RAW}|spo2 wave(form)?"
)
_WEAKEST_PPG = re.compile(rf"cardiac|{_RAW}green ?{_RAW}|pulse ?sensor")
_DERIVED = re.compile(
    r"hr|rate|bpm|quality|sqi|peaks?|onsets?|lower|upper|time|timestamps?|fs|labels?|artif\w*"
    r"|rr|ibi|phase|ambient|status|flags?|resp|abdomen|thorax|hrv|ppi|counter"
)
_ACCELEROMETER = re.compile(r"acc(el\w*)?|acc(el)?[xyz]")
_OTHER_SENSOR = re.compile(
    rf"{_ACCELEROMETER.pattern}|gyro\w*|mag|magnetometer|battery|temp|temperature|pressure|gsr|eda"
    r"|emg|eeg|spo|sao|pi|pvi"
)
_NAMELESS = re.compile(
    r"(column|ch|channel|signal|sig|values?|val|data|amplitude|raw|arr|x|y)? ?\d*|a\d"
)
_NOT_A_WAVE = 10
"""Added to the rank of a channel that is too slow for a waveform, or is in a reading's units."""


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

    Examples:
        >>> channel = ppg2ecg.open_record(ppg2ecg.simulate(20).ppg.to_dataframe()).channels[0]
        >>> channel.name, channel.length / channel.fs
        ('PPG', 20.0)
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


def _stems(parts: Sequence[str]) -> list[str]:
    """Drop numbers and model suffixes, as of "ppg1" and "ecg100c"."""
    return [re.sub(r"\d+[a-z]?$", "", part) for part in parts]


def _measured(parts: Sequence[str]) -> str | None:
    """Return "ppg", "ecg" or "other". The last word counts: PLETH_SPO2 is a saturation."""
    stems = _stems(parts)
    if any(map(_DERIVED.fullmatch, stems)):
        return "other"
    for stem in reversed(stems):
        for kind, word in (("ppg", _PPG_WORD), ("ecg", _ECG_WORD), ("other", _OTHER_SENSOR)):
            if word.fullmatch(stem):
                return kind
    return None


def _name_rank(parts: Sequence[str], kind: str, is_wave: bool) -> int | None:
    """Say how well the words of a name suit a kind: 0 is best, None not at all."""
    text, named = " ".join(parts), _measured(parts) == kind
    if kind == "ppg":
        if named and "chest" not in parts:  # a belt that measures breathing
            return 0 if len(parts) == 1 else 1
        weak = (rank for rank, w in ((2, _WEAK_PPG), (3, _WEAKEST_PPG)) if w.fullmatch(text))
        return next(weak, None) if is_wave else None
    lead = re.fullmatch(rf"(?:e[ck]g ?)?(?:lead ?)?({_LEAD})(?: e[ck]g)?", text)
    if (lead and lead[1] in ("ii", "mlii")) or (named and "ii" in parts):
        return 0
    if named and not lead:
        return 1
    return (2 if lead[1] == "i" else 3) if lead else None


def _own_words(channels: Sequence[Channel]) -> list[list[str]]:
    """Split the names, less a device's name: words that begin them all, an accelerometer's too."""
    split = [words(_base(channel)) for channel in channels]
    differs = (len(set(column)) > 1 for column in zip(*split, strict=False))
    shared = next((i for i, differ in enumerate(differs) if differ), 0)
    rest = [parts[shared:] for parts in split]
    has_accelerometer = any(_ACCELEROMETER.fullmatch(s) for parts in rest for s in _stems(parts))
    return rest if has_accelerometer else split


def _rank(channel: Channel, parts: Sequence[str], kind: str) -> float | None:
    is_wave = channel.fs >= WAVEFORM_HZ and channel.units.lower() not in ("bpm", "1/min")
    rank: float | None = _name_rank(parts, kind, is_wave)
    if channel.sensor:
        by_sensor = _name_rank(words(channel.sensor), kind, is_wave)
        if by_sensor is None or _measured(parts) not in (kind, None):
            return None
        rank = by_sensor + 1.5 if rank is None else min(rank, by_sensor)
    return None if rank is None else rank + _NOT_A_WAVE * (not is_wave)


def best_named(channels: Sequence[Channel], kind: str) -> list[Channel]:
    """Return, in the file's order, the channels whose names suit a kind best."""
    pairs = zip(channels, _own_words(channels), strict=True)
    ranks = {c: rank for c, parts in pairs if (rank := _rank(c, parts, kind)) is not None}
    best = min(ranks.values(), default=0)
    return [channel for channel, rank in ranks.items() if rank == best]


def pulse_channels(channels: Sequence[Channel]) -> list[Channel]:
    """Return every channel whose name suits a PPG at all."""
    pairs = zip(channels, _own_words(channels), strict=True)
    ranks = {c: 3 if parts == ["red"] else _rank(c, parts, "ppg") for c, parts in pairs}
    return [c for c, rank in ranks.items() if rank is not None and rank < _NOT_A_WAVE]


def namesakes(channels: Sequence[Channel], channel: Channel) -> list[Channel]:
    return [c for c in channels if _base(c).casefold() == _base(channel).casefold()]


def usual(channels: Sequence[Channel], kind: str) -> list[Channel]:
    """Return the first channel whose name suits a kind best; several if that name is repeated."""
    best = best_named(channels, kind)
    return namesakes(channels, best[0]) if best else []


def accelerometer(channels: Sequence[Channel]) -> list[Channel]:
    """Return the axes of the first accelerometer, or none."""
    return [
        channel
        for channel, parts in zip(channels, _own_words(channels), strict=True)
        if any(map(_ACCELEROMETER.fullmatch, _stems([*parts, *words(channel.sensor)])))
    ][:3]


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
