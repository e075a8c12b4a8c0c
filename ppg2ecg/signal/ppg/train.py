"""The pulse train: the one judge of which pulses are heartbeats, and of where none can be read.

Every analysis of a PPG is a view on it. A view may refuse more than the train does, but may not
believe what the train has rejected.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, LONGEST_INTERVAL_S, Beats
from ppg2ecg.common.arrays import Bools, Floats, Ints, check_fs, runs, totals, within
from ppg2ecg.corrections import Corrections
from ppg2ecg.signal.moving import Window, lagged, mean_of_last
from ppg2ecg.signal.ppg import blend, edits, landmarks, network, polarity, rests
from ppg2ecg.signal.ppg.network import (
    FAST_S as FAST_S,
    FS,
    PAUSE_S as PAUSE_S,
    RHYTHM_FS,
    SLOW_S as SLOW_S,
    Chances,
)
from ppg2ecg.signal.ppg.waveform import LOWEST_FS, RATE, Waveform, standardize, values_at
from ppg2ecg.signal.runner import Block, Reach, Runner

USUAL_S = 12.0
"""What is usual is taken from this long before a pulse: less than a monitor takes to rescale."""
REACH = blend.REACH.then(polarity.REACH).then(network.REACH).then(landmarks.REACH)

UNSURE_QUALITY = 0.45
"""The most that a pulse has which is not believed."""
_LISTED = 0.3
"""The probability from which a beat is listed. It gives the best F1."""
_REFRACTORY, _DIP = 6, 0.6
"""No two beats lie so close, in samples at `FS`, and so near a beat the probability falls to this
share. Otherwise the network only expects one at some time."""
_FEWEST_TOGETHER = 3
"""Fewer good pulses than this within `USUAL_S` either way are more likely chance."""
_LEAST_SNR_DB, _LEAST_SIZE = (-7.0, -10.0), 0.06
"""Under either a beat may be expected, but is not seen. An accelerometer helps to see one."""
_NO_SIZE, _CALM_DB = 0.02, 15.0
"""Under this size nothing rises at all, and above this ratio no noise hides a pulse. A beat is then
listed only if it is probable."""
_SHOULDER, _SHOULDER_S = 0.08, 0.7
"""A rise under this share of the last, and this soon after it, is that pulse's shoulder. At slow
rates the network can take one for bigeminy, though few premature beats rise so little."""
_DOUBT_S, _MOST_DOUBT, _FEW_BEATS = 4.0, (0.4, 0.52), 0.06
"""Noise is where the network doubts this share of the beats that it expects within this time. It
is taken to expect a few more than it does, so that a silence that it is sure of is no noise.
From the first share, a pulse must be clear to be believed."""
_LEAST_EARLY = 0.1
"""No pulse is premature unless it comes this share of the usual interval early."""
IRREGULAR_S, _LEAST_CLEAR, _LEAST_STEP = 10.0, 0.6, 0.04
"""Within this time of an irregular rhythm's pulse, at least this share of the intervals is clear,
and half of those differ from the last by this share."""


@dataclass(frozen=True, eq=False)
class PulseTrain:
    """The pulses of some samples. Times are seconds from the first sample of the whole signal.

    Spans have shape (n, 2). An interval belongs to the pulse that ends it.

    Attributes:
        block, fs, offset: The samples, their rate, and the first one's place in the signal.
        waveform: The main channel, upright.
        blended: All its channels as one, upright, at the same times.
        motion: The accelerometer at those times, shape (n_axes, n_samples).
        turned_s: The spans in which the PPG was upside down.
        noise_s: The spans in which no beat is believed, apart from `flat_s`.
        foot_s, crest_s, size: As in `Landmarks`.
        ruled: The label that a person gave each pulse, or "".
    """

    block: Block
    fs: float
    offset: int
    waveform: Waveform
    blended: Floats
    motion: Floats
    turned_s: Floats
    chances: Chances
    noise_s: Floats
    beats: Beats
    time_s: Floats
    foot_s: Floats
    crest_s: Floats
    size: Floats
    ruled: np.ndarray

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def end_s(self) -> float:
        return (self.offset + len(self.block)) / self.fs

    @cached_property
    def flat_s(self) -> Floats:
        """The spans in which the signal is missing, or does not change."""
        return (self.waveform.first + runs(np.isnan(self.waveform.values))) / RATE

    @cached_property
    def spoilt_s(self) -> Floats:
        """The spans that are marked as not to be used. They are part of `noise_s`."""
        return (self.offset + runs(self.block.spoilt)) / self.fs

    @cached_property
    def good(self) -> Bools:
        return self.beats.quality >= GOOD_QUALITY

    @cached_property
    def interval_s(self) -> Floats:
        """From upstroke to upstroke. NaN after a gap."""
        return np.where(self.beats.follows_gap, np.nan, np.diff(self.time_s, prepend=np.nan))

    @cached_property
    def clear(self) -> Bools:
        """Whether an interval lies between two good pulses."""
        return np.asarray(self.good & lagged(self.good, 1, False) & ~self.beats.follows_gap)

    @cached_property
    def usual_s(self) -> Floats:
        """The usual interval before each pulse. Pairs keep it steady in bigeminy."""
        pairs_s = mean_of_last(np.where(self.clear, self.interval_s, np.nan), 2)
        usual_s = Window(self.time_s, -USUAL_S, -1e-3).median(pairs_s, fewest=3)
        return np.where(usual_s > 0, usual_s, Window(self.time_s, 0, USUAL_S / 2).median(pairs_s))

    @cached_property
    def ticks_s(self) -> Floats:
        """The times of the rhythm's `chances`."""
        return _ticks_s(self.waveform, self.chances)

    @cached_property
    def noisy(self) -> Floats:
        """1 for each of `ticks_s` that lies in noise, and otherwise 0."""
        return within(self.ticks_s, self.noise_s).astype(np.float64)

    def mean(self, chance: Floats, start_s: Floats, end_s: Floats) -> Floats:
        """The mean of one of the rhythm's `chances` over each span."""
        if not len(chance):
            return np.zeros(len(start_s))
        low = np.searchsorted(self.ticks_s, start_s).clip(0, len(chance) - 1)
        high = np.maximum(np.searchsorted(self.ticks_s, end_s), low + 1)
        return totals(chance, low, high) / (high - low)

    def of_intervals(self, chance: Floats) -> Floats:
        """Its mean over the middle of each pulse's interval."""
        length_s = np.nan_to_num(self.interval_s, nan=0.5)
        return self.mean(chance, self.time_s - 0.8 * length_s, self.time_s - 0.2 * length_s)

    @cached_property
    def early(self) -> Floats:
        """By what share of the usual interval each pulse comes early."""
        return np.nan_to_num(1 - self.interval_s / self.usual_s)

    @cached_property
    def premature(self) -> Floats:
        """The probability that each pulse is of an ectopic beat, alone or in a run."""
        ectopic = self.of_intervals(np.minimum(self.chances.premature + self.chances.run, 1))
        ectopic *= (self.early > _LEAST_EARLY) * self.clear
        return np.where(self.ruled == "", ectopic, self.ruled == "premature")

    @cached_property
    def irregular(self) -> Floats:
        """For each pulse, the probability of fibrillation, where the beats themselves allow it."""
        around = Window(self.time_s, -IRREGULAR_S, IRREGULAR_S)
        x = np.log(np.where(self.clear, self.interval_s, np.nan))
        allowed = around.median(np.abs(x - lagged(x, 1))) > _LEAST_STEP
        allowed &= around.total(self.clear) > _LEAST_CLEAR * around.count
        chance = Window(self.time_s, -4, 4).mean(self.of_intervals(self.chances.irregular))
        return np.asarray(chance * allowed * ~within(self.time_s, self.noise_s))

    @cached_property
    def shaped(self) -> Beats:
        """The beats as models and classifiers take them: timed by the crest, rated by clarity."""
        assert self.beats.clarity is not None
        quality = self.beats.clarity * self.good
        return replace(self.beats, time_s=self.crest_s, onset_s=self.foot_s, quality=quality)


def _chosen(beat: Floats) -> tuple[Ints, Floats]:
    """The samples at `RATE` at which the beats' probability peaks, and that probability."""
    smooth = np.convolve(np.append(beat, 0), np.array([1, 2, 3, 2, 1]) / 9)[2:-3]
    padded = np.pad(smooth, _REFRACTORY)
    at = np.flatnonzero((smooth > padded[_REFRACTORY - 1 : -_REFRACTORY - 1]) & (beat > _LISTED))
    at = at[padded[at[:, None] + np.arange(2 * _REFRACTORY + 1)].argmax(axis=1) == _REFRACTORY]
    around = np.pad(beat, _REFRACTORY)[at[:, None] + np.arange(2 * _REFRACTORY + 1)]
    at = at[around.min(axis=1) < _DIP * beat[at]]
    lags = np.arange(-3, 4)
    near = np.pad(beat, 3)[at[:, None] + 3 + lags]
    centre = at + near**2 @ lags / np.sum(near**2, axis=1)
    return np.rint(centre * RATE / FS).astype(np.int64), near[:, 2:5].max(axis=1)


def _doubt(beat: Floats, there: Bools) -> Floats:
    """For each tick of the rhythm, the share of expected beats that the network cannot place."""
    window = np.hanning(round(_DOUBT_S * RHYTHM_FS) + 3)

    def around(x: Floats) -> Floats:
        ticks = (x * there).reshape(-1, FS // RHYTHM_FS) @ np.ones(FS // RHYTHM_FS)
        return np.asarray(
            np.convolve(np.append(ticks, 0), window)[len(window) // 2 :][: len(ticks)]
        )

    return around(beat * (1 - beat)) / (around(beat + _FEW_BEATS) + 1e-12)


def _grid_s(waveform: Waveform) -> float:
    """The time at which the network's input begins."""
    return waveform.first // (network.VOTE_S * RATE) * network.VOTE_S


def _ticks_s(waveform: Waveform, chances: Chances) -> Floats:
    return _grid_s(waveform) + (np.arange(len(chances.pause)) + 0.5) / RHYTHM_FS


def _beats(
    waveform: Waveform, chances: Chances, doubts_s: list[Floats], changed: Corrections, felt: bool
) -> tuple[Beats, landmarks.Landmarks, np.ndarray]:
    """The beats as the network rates them, their landmarks, and a person's labels."""
    y, lead = waveform.values, round((waveform.start_s - _grid_s(waveform)) * RATE)
    chosen, quality = _chosen(chances.beat)
    # A pulse that a gap or the end cuts off on its way up has no peak.
    live = np.isfinite(values_at(y, chosen[:, None] - lead + np.array([0.0, 3.0]))).all(axis=1)
    chosen, quality = chosen[live] - lead, quality[live]
    marks = landmarks.measure(y, chosen)
    snr_db = chances.snr_db[(chosen + lead) * RHYTHM_FS // RATE]
    calm = Window(chosen / RATE, -_DOUBT_S, _DOUBT_S).median(snr_db) > _CALM_DB
    listed = (quality >= GOOD_QUALITY) | ((marks.size > _NO_SIZE) & ~calm)
    soon = np.diff(chosen, prepend=-RATE) < _SHOULDER_S * RATE
    listed &= ~(calm & soon & (marks.size < _SHOULDER * lagged(marks.size.clip(max=1), 1, 0)))
    found = edits.beats(waveform, chosen[listed], quality[listed], changed)
    if not np.array_equal(found.chosen, chosen):
        marks = landmarks.measure(y, found.chosen)
    chosen, quality, ruled, added_s = found
    onset_s, time_s, peak_s = waveform.start_s + np.array(marks[:3]) / RATE
    peak_s = np.where(added_s > time_s, added_s, peak_s)
    missing = np.searchsorted(np.flatnonzero(np.isnan(y)), chosen)
    follows_gap = np.diff(missing, prepend=-1) > 0
    follows_gap |= np.diff(time_s, prepend=0) > LONGEST_INTERVAL_S
    unseen = chances.snr_db[(chosen + lead) * RHYTHM_FS // RATE] < _LEAST_SNR_DB[felt]
    unseen |= marks.size < np.where(marks.clarity < GOOD_QUALITY, _LEAST_SIZE, _NO_SIZE)
    unseen |= within(time_s, doubts_s[0]) & (marks.clarity < GOOD_QUALITY)
    unseen |= within(time_s, doubts_s[1]) | within(peak_s, doubts_s[1])
    company = Window(time_s, -USUAL_S, USUAL_S).total(~unseen & (quality >= GOOD_QUALITY))
    quality = np.where(unseen | (company < _FEWEST_TOGETHER), UNSURE_QUALITY * quality, quality)
    return Beats(peak_s, quality, follows_gap, onset_s, time_s, clarity=marks.clarity), marks, ruled


class Reader:
    """Reads the pulse train of each of a signal's overlapping parts, in their order."""

    def __init__(self, fs: float, upright: bool = False) -> None:
        self._fs, self._polarity = fs, None if upright else polarity.Polarity()

    def __call__(self, block: Block, offset: int) -> PulseTrain:
        fs, main = self._fs, standardize(block.values, self._fs, offset)
        others, motion = (
            np.array([standardize(x, fs, offset).values for x in rows])
            for rows in (block.others, block.motion)
        )
        y, turned_s = blend.blended(main, others), np.empty((0, 2))
        if self._polarity:
            signs, turned_s = self._polarity.signs(replace(main, values=y))
            main, y = replace(main, values=main.values * signs), y * signs
        seen = network.on_grid(y, main.first)
        moved = network.on_grid(motion, main.first) if len(motion) else None
        chances = network.chances(seen, moved)
        chances = edits.rhythm(chances, _ticks_s(main, chances), block.edits)
        doubt = _doubt(chances.beat, np.isfinite(seen))
        doubts_s = [_grid_s(main) + runs(doubt > most) / RHYTHM_FS for most in _MOST_DOUBT]
        spoilt_s = (offset + runs(block.spoilt)) / fs
        beats, marks, ruled = _beats(main, chances, doubts_s, block.edits, len(motion) > 0)
        time_s = main.start_s + marks.upstroke / RATE
        beats = rests.marked(beats, block.values, fs, offset)
        begun = np.searchsorted(spoilt_s[:, 0], time_s)
        beats = replace(beats, follows_gap=beats.follows_gap | (np.diff(begun, prepend=0) > 0))
        quality = np.select([ruled == "", ruled == "unsure"], [beats.quality, 0.0], 1.0)
        quality *= ~(within(time_s, spoilt_s) | within(beats.time_s, spoilt_s))
        train = PulseTrain(
            block=block,
            fs=fs,
            offset=offset,
            waveform=main,
            blended=y,
            motion=motion,
            turned_s=turned_s,
            chances=chances,
            noise_s=np.concatenate([doubts_s[1], spoilt_s]),
            beats=replace(beats, quality=quality),
            time_s=time_s,
            foot_s=main.start_s + marks.foot / RATE,
            crest_s=main.start_s + marks.crest / RATE,
            size=marks.size,
            ruled=ruled,
        )
        irregular = train.irregular >= 0.5
        early = (train.premature >= 0.5) & (~irregular | (ruled != ""))
        label = np.select([~train.good, early], ["unsure", "premature"], "normal")
        labelled = replace(train, beats=replace(train.beats, label=label, irregular=irregular))
        vars(labelled).update(vars(train) | vars(labelled))  # No cached property reads the labels.
        return labelled


def runner(fs: float, reach: Reach, upright: bool = False) -> Runner[PulseTrain]:
    """For a view that looks this far among the pulses."""
    return Runner(Reader(fs, upright), fs, REACH.then(reach))


def is_upside_down(ppg: Floats, fs: float) -> bool:
    """One verdict for a whole PPG, as the papers' protocols take it."""
    return polarity.total_vote(standardize(ppg, check_fs(fs, LOWEST_FS, "PPG"))) < 0
