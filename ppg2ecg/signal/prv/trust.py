"""How far each measure of variability can be taken for the heart's."""

from collections.abc import Mapping
from typing import Any

NOT_THE_HEARTS = (
    "A pulse's variability is not the heart's. Breathing and movement shift each pulse on its way, "
    "which raises RMSSD and HF power and lowers LF/HF."
)
_TRANSIT_MS, _NOISE_MARGIN = 27.0, 1.5
"""The heart's RMSSD may lie under the pulse's by this much for the changing transit time, and by
this many times what the estimated error of timing adds, both in squares. It is a wrist's."""
_UNDER, _OVER = 0.95, (1.1, 2.0)
"""It may also differ by these factors, and this many ms, since the two time other beats."""
_MOSTLY, _PARTLY = 0.8, 0.5
"""Shares of the record's time behind a measure."""
_MAIN = {
    "mean_rate_bpm": ("Mean rate", "{:.0f} bpm"),
    "sdnn_ms": ("SDNN", "{:.0f} ms"),
    "rmssd_ms": ("RMSSD", "{:.0f} ms"),
    "lf_hf": ("LF/HF", "{:.2f}"),
}
_NOTABLE = 0.05
"""From this share of irregular or corrected intervals, the verdict names them."""
_TRANSIT_HF_MS2 = 30.0
"""Breathing can put this much HF power into a pulse whose heart beats like a clock."""


def rmssd_range(rmssd_ms: float, noise_ms: float | None, share: float) -> tuple[float, float]:
    """Bound the heart's RMSSD, where `share` of the intervals counted. R peaks have no noise."""
    if noise_ms is None:
        return rmssd_ms, rmssd_ms
    added = _TRANSIT_MS**2 + 6 * (_NOISE_MARGIN * noise_ms) ** 2
    low = _UNDER * max(rmssd_ms**2 - added, 0) ** 0.5
    return low, (_OVER[0] + (1 - share) / 4) * rmssd_ms + _OVER[1]


def _doubts(values: Mapping[str, Any], share: float, of_pulses: bool) -> dict[str, str]:
    """For each main measure that is given, why to take it with care, or ""."""
    partly = f"{share:.0%} of the time may not stand for the rest"
    least = {"mean_rate_bpm": _PARTLY, "sdnn_ms": _MOSTLY, "rmssd_ms": _PARTLY, "lf_hf": _MOSTLY}
    found = {
        name: partly if share < x else "" for name, x in least.items() if values[name] is not None
    }
    if of_pulses:
        for name in ("sdnn_ms", "rmssd_ms"):
            if name in found and values[name] < _TRANSIT_MS:
                found[name] = "so small a figure may come largely from the transit time"
        if "lf_hf" in found and (values["hf_ms2"] or 0) < _TRANSIT_HF_MS2:
            found["lf_hf"] = "HF power is so small that all of it may come from the transit time"
    return found


def verdict(values: Mapping[str, Any], of_pulses: bool) -> list[str]:
    """Sentences on the measures and shares of a `Prv`, the main figures first."""
    doubts = _doubts(values, values["share_used"], of_pulses)
    if not doubts:
        return ["The beats give neither a mean rate nor its variability."]
    figures = ", ".join(f"{_MAIN[x][0]} {_MAIN[x][1].format(values[x])}" for x in doubts)
    lines = [f"{figures}, from {values['share_used']:.0%} of the time."]
    if lacking := [label for name, (label, _) in _MAIN.items() if name not in doubts]:
        lines.append(f"The record does not support {', '.join(lacking)}.")
    for why in filter(None, dict.fromkeys(doubts.values())):
        *others, last = (_MAIN[name][0] for name in doubts if doubts[name] == why)
        names = " and ".join(filter(None, [", ".join(others), last]))
        lines.append(f"Take {names.replace('Mean', 'the mean')} with care: {why}.")
    if values["share_irregular"] >= _NOTABLE:
        lines.append(
            f"The rhythm is irregular in {values['share_irregular']:.0%} of the beats, as in "
            "fibrillation or marked sinus arrhythmia. They count in full, so the figures may "
            "measure an arrhythmia and not autonomic tone."
        )
    if values["share_corrected"] >= _NOTABLE:
        lines.append(
            f"{values['share_corrected']:.0%} of the intervals were left out for premature, lost "
            "or false beats."
        )
    if of_pulses and "rmssd_ms" in doubts:
        low, high = values["rmssd_low_ms"], values["rmssd_high_ms"]
        lines += [f"The heart's RMSSD is likely {low:.0f}-{high:.0f} ms."] * bool(low < high)
    return lines + [NOT_THE_HEARTS] * (of_pulses and len(doubts) > 1)
