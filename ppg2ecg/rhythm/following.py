"""The events of a pulse that is still arriving: the same reading, of its last minutes."""

from dataclasses import replace

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Bools
from ppg2ecg.recording import Recording
from ppg2ecg.rhythm import reading
from ppg2ecg.rhythm.detection import findings_in
from ppg2ecg.rhythm.episodes import SHORTEST_NOISE_S, episodes
from ppg2ecg.rhythm.events import Events, events_of
from ppg2ecg.rhythm.findings import KIND_OF, SURE, Spans
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.samples import Signal
from ppg2ecg.signal.ppg.train import PulseTrain

_REMEMBERED_S = 300.0
"""More than an episode is held through noise, or a pause is followed."""
_OPEN_S = 30.0
"""An event that ended longer ago than this is not mentioned again."""
_MOVED_S = 0.2
"""An end that moves by less than this is no news."""
_PLAIN, _WAITING = 2 / 3, 0.45
"""Until the signal after an event's start is in, it is sure only from the first confidence, and
below that has at most the second. Amid movement, what is barely sure is often disproved. A pause
cannot wait."""


class Follower:
    """Reads the newest signal afresh each time, and says what has changed."""

    def __init__(self, thresholds: Thresholds, fs: float) -> None:
        self._thresholds, self._record = thresholds, Recording(ppg=Signal(np.empty(0), fs))
        self._findings = self._told = Spans.joined([])
        self._beats: list[Beats] = []
        self._final_s = self._judged_s = 0.0

    def nothing(self, beats: Beats) -> Events:
        span_s = self._judged_s, self._judged_s
        return events_of(Spans.joined([]), beats, span_s, self._thresholds, self._record)

    def follow(self, train: PulseTrain, until_s: float) -> Events:
        """The events that began, went on, ended or were disproved, up to `until_s`."""
        since_s = max(self._judged_s - _REMEMBERED_S - self._thresholds.irregular_s, 0.0)
        fresh = findings_in(train, self._thresholds).clipped(self._final_s, train.end_s)
        found = Spans.joined([self._findings, fresh])
        beats = Beats.joined([*self._beats, self._after_final(train)])
        now = episodes(found, beats, (since_s, train.end_s), self._thresholds)
        news = self._news(now.clipped(since_s, until_s), until_s, train.end_s)

        self._final_s = max(self._final_s, until_s - reading.REACH.ahead_s)
        self._findings = found.clipped(since_s, self._final_s).merged()
        self._beats = [beats._during(since_s, self._final_s)]
        span_s, self._judged_s = (self._judged_s, until_s), until_s
        return events_of(news.in_order(), beats, span_s, self._thresholds, self._record)

    def _after_final(self, train: PulseTrain) -> Beats:
        last_s = np.max(self._beats[0].time_s, initial=-np.inf) if self._beats else -np.inf
        return train.beats._during(max(self._final_s - _MOVED_S / 2, last_s + _MOVED_S / 2), np.inf)

    def _news(self, now: Spans, until_s: float, end_s: float) -> Spans:
        told, open_s = self._told, self._judged_s - _OPEN_S
        kind, going = KIND_OF[now.finding], now.end_s >= until_s
        young = (now.start_s > until_s - reading.REACH.ahead_s) & (until_s < end_s)
        most = np.where(young & (now.confidence < _PLAIN) & (kind != "pause"), _WAITING, 1)
        now = replace(now, confidence=np.minimum(now.confidence, most))
        # What has only begun may yet turn out too short to be an event.
        shortest_s = np.select(
            [kind == "pause", kind == "noise"], [self._thresholds.pause_s, SHORTEST_NOISE_S]
        )
        same = kind[:, None] == KIND_OF[told.finding]
        same &= (now.start_s[:, None] < told.end_s) & (now.end_s[:, None] > told.start_s)
        start_s, changed = now.start_s.copy(), np.ones(len(now), np.bool_)
        known: Bools = np.zeros(len(now), np.bool_)
        unclaimed: Bools = np.ones(len(told), np.bool_)
        for k in np.argsort(now.start_s).tolist():
            for old in np.flatnonzero(same[k] & unclaimed)[:1]:
                start_s[k], known[k], unclaimed[old] = told.start_s[old], True, False
                changed[k] = abs(now.end_s[k] - told.end_s[old]) > _MOVED_S
                changed[k] |= going[k] or told.end_s[old] >= self._judged_s
                changed[k] |= (now.confidence[k] >= SURE) != (told.confidence[old] >= SURE)
        early = going & (now.end_s - now.start_s < shortest_s) & (until_s < end_s)
        listed = known | ((now.end_s > open_s) & ~early)
        now = replace(now, start_s=start_s)
        gone = told[unclaimed & (told.start_s > open_s - _OPEN_S)]
        self._told = now[listed & (now.end_s > open_s - _REMEMBERED_S / 2)].in_order()
        return Spans.joined([now[listed & changed], replace(gone, confidence=0 * gone.confidence)])
