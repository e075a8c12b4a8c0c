"""A record made of several streams, each with its own start and rate."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats
from ppg2ecg.io.channels import Channel
from ppg2ecg.io.reader import LoadedReader, Reader
from ppg2ecg.io.timebase import even_grid


class JoinedReader(Reader):
    """The channels of several readers, each with its start in seconds on a common clock.

    The record starts at `origin_s`. A stream that starts later begins with a gap, and one that
    starts earlier is cut. Both are to the nearest sample.
    """

    def __init__(
        self, path: Path, name: str, streams: Sequence[tuple[Reader, float]], origin_s: float
    ) -> None:
        self._parts, channels = [], []
        for reader, start_s in streams:
            limits.check(abs(start_s - origin_s), limits.DURATION_S, "seconds between its streams")
            for index, channel in enumerate(reader.channels):
                lead = round((start_s - origin_s) * channel.fs)
                self._parts.append((reader, index, lead))
                channels.append(replace(channel, length=max(channel.length + lead, 0)))
        super().__init__(path, name, channels)

    def samples(self, index: int, first: int, stop: int) -> Floats:
        reader, own_index, lead = self._parts[index]
        values = reader.samples(own_index, max(first - lead, 0), max(stop - lead, 0))
        return np.concatenate([np.full(stop - first - len(values), np.nan), values])


def stamped_stream(
    path: Path, channels: Sequence[Channel], seconds: Floats, values: Floats
) -> tuple[Reader, float]:
    """Put samples, shape (n, channels), on the grid of their times. `fs` is the nominal rate."""
    grid = even_grid(seconds - seconds[0], channels[0].fs or None)
    placed = [replace(channel, fs=grid.fs, length=grid.length) for channel in channels]
    reader = LoadedReader(path, "", placed, lambda i: grid.place(values[:, i].astype(np.float64)))
    return reader, float(seconds[0] + grid.start_s)


@contextmanager
def complaints_of(logger: logging.Logger) -> Iterator[list[str]]:
    """Keep a library's log off the terminal, and list the errors in it."""
    errors: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        errors.extend([record.getMessage()] if record.levelno >= logging.ERROR else [])
        return False

    logger.addFilter(note)
    try:
        yield errors
    finally:
        logger.removeFilter(note)
