"""The shape of each pulse, and when it arrives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.common.result import Result
from ppg2ecg.errors import warn
from ppg2ecg.io import Source
from ppg2ecg.io.inputs import SignalLike, corrected
from ppg2ecg.signal.detectors.records import record_beats
from ppg2ecg.signal.ppg.waveform import RATE
from ppg2ecg.signal.sensor import Sensor, sensor_of
from ppg2ecg.signal.wave import points
from ppg2ecg.signal.wave.parts import parts

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class PulseWaves(Result):
    """What `delineate_pulses` gives. It plots the mean pulse with its landmarks.

    Attributes:
        beats: The pulses.
        columns: For each pulse `amplitude`, the times of its landmarks and its indices, and with an
            ECG `arrival_s`. NaN where the pulse or the sampling rate cannot show one.
        caution: Why there are no arrival times or their level means nothing, or "".

    Examples:
        >>> waves = ppg2ecg.delineate_pulses(ppg2ecg.simulate(30).ppg)
        >>> list(waves.columns)[:3]
        ['amplitude', 'notch_s', 'diastolic_s']
    """

    beats: Beats
    columns: Mapping[str, Floats]
    caution: str
    _mean: Floats

    def _medians(self, start_s: float = -np.inf, end_s: float = np.inf) -> dict[str, float]:
        """Of the pulses in a span. A landmark's time counts from the steepest rise."""
        assert self.beats.upstroke_s is not None
        own, medians = (self.beats.time_s >= start_s) & (self.beats.time_s < end_s), {}
        for name, column in self.columns.items():
            x = (column - self.beats.upstroke_s if name in points.POINTS else column)[own]
            medians[name] = float(np.nanmedian(x)) if np.isfinite(x).any() else np.nan
        return medians

    def _facts(self) -> dict[str, str]:
        shown = {k: x for k, x in self._medians().items() if k not in points.POINTS}
        facts = {f"median {k}": f"{x:.3g}" if np.isfinite(x) else "none" for k, x in shown.items()}
        return {"beats": str(len(self.beats))} | facts

    def _draw(self, ax: "Axes") -> None:
        lag_s, medians = points.LAGS / RATE, self._medians()
        ax.plot(lag_s, self._mean, color="0.2")
        for name in points.POINTS:
            if np.isfinite(at_s := medians[name]):
                place, bend = (at_s, float(np.interp(at_s, lag_s, self._mean))), len(name) == 3
                ax.plot(*place, "." if bend else "o", color="C0" if bend else "C1")
                offset = (-4, -13) if bend else (4, 6)
                ax.annotate(name[:-2], place, offset, textcoords="offset points")
        ax.set(xlabel="Time from the steepest rise (s)", ylabel="Mean pulse, of height 1")

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row a pulse, with the columns of `beats --waves`.

        Examples:
            >>> table = ppg2ecg.delineate_pulses(ppg2ecg.simulate(60)).to_dataframe()
            >>> bool(0.1 < table["arrival_s"].median() < 0.5)
            True
        """
        return self.beats.to_dataframe().assign(**self.columns)


def waves_of(sensor: Sensor, beats: Beats) -> PulseWaves:
    found, total, count = [], np.zeros(len(points.LAGS)), np.zeros(len(points.LAGS))
    for part in parts(sensor, beats):
        own, wave = points.measure(part, sensor.fs)
        found.append({name: x[part.own] for name, x in own.items()})
        total, count = (
            total + np.nansum(wave[part.own], 0),
            count + np.isfinite(wave[part.own]).sum(0),
        )
    columns = {name: np.concatenate([x[name] for x in found]) for name in found[0]}
    record, caution = sensor.record, ""
    if record.ecg not in (None, record.ppg) and not record.meta.get("inferred"):
        from ppg2ecg.signal.wave.arrival import arrivals_s

        whole = record.read() if isinstance(record, Source) else record
        columns["arrival_s"], caution = arrivals_s(whole, beats)
    if caution:
        warn(caution)
    return PulseWaves(
        beats, columns, caution, total / np.where(2 * count > count.max(), count, np.nan)
    )


def delineate_pulses(
    ppg: SignalLike, fs: float | None = None, *, corrections: PathLike | None = None
) -> PulseWaves:
    """Find each pulse's dicrotic notch, diastolic peak and a to e waves, and the usual indices.

    Args:
        ppg: A Signal, anything that `read` takes, or plain samples. A record with an ECG, also one
            read with `ecg_from`, gets arrival times too.
        fs: The sampling rate in Hz, for plain samples.
        corrections: A file of corrections, as for `read`.

    Returns:
        The pulses with their landmarks, in seconds from the start of the input.

    Examples:
        >>> waves = ppg2ecg.delineate_pulses(ppg2ecg.simulate(30).ppg)
        >>> bool(np.nanmedian(waves.columns["b_over_a"]) < 0)
        True
    """
    sensor = sensor_of(corrected(ppg, corrections, fs), fs)
    return waves_of(sensor, record_beats(sensor.record, "ppg", None))
