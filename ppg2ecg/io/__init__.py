"""Readers and writers of recordings. Each format's library loads when a file needs it."""

from typing import TYPE_CHECKING

from ppg2ecg._util.lazy import exports

if TYPE_CHECKING:
    from ppg2ecg.io.channels import Channel
    from ppg2ecg.io.formats import open_record, read
    from ppg2ecg.io.source import Source

__all__ = ["Channel", "Source", "open_record", "read"]

__getattr__ = exports(
    __name__,
    {
        "Channel": "ppg2ecg.io.channels",
        "Source": "ppg2ecg.io.source",
        "open_record": "ppg2ecg.io.formats",
        "read": "ppg2ecg.io.formats",
    },
)
