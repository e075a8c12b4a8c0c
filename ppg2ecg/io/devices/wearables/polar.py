"""Polar's H10, OH1 and Verity Sense, as the app Polar Sensor Logger writes them.

A row has the phone's time, which jitters, and the sensor's, which is even but has no true date.
"""

import re
from dataclasses import replace

from ppg2ecg.common.start_time import iso_start
from ppg2ecg.errors import InputError
from ppg2ecg.io.channels import Channel
from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.tables.interval_lists import is_polar_intervals
from ppg2ecg.io.tables.intervals import NO_WAVEFORM
from ppg2ecg.io.tables.parse import load_table
from ppg2ecg.io.tables.record import table_reader
from ppg2ecg.io.time_units import is_time_name

_SENSOR_TIME = "sensor timestamp [ns]"


def _relabel(channel: Channel) -> Channel:
    if re.fullmatch(r"channel \d+", channel.name):
        return replace(channel, sensor="PPG")
    return replace(channel, sensor="ACC") if channel.units == "mg" else channel


def refuse_hrm(request: Request) -> None:
    if is_polar_intervals(request.head.top):
        raise InputError(NO_WAVEFORM)
    raise InputError("It holds heart rates, not beats or a waveform. Record in the R-R mode.")


def open_log(request: Request) -> Reader | None:
    table = load_table(request.path)
    frame = table.frame
    if _SENSOR_TIME not in frame or frame[_SENSOR_TIME].nunique() < 2:
        return None
    others = [name for name in frame.columns if is_time_name(name) and name != _SENSOR_TIME]
    table = table.mapped(lambda block: block.drop(columns=others))
    reader = table_reader(request.path, "Polar", table, request.fs, relabel=_relabel)
    for key in ("start_date", "start_time", "time_origin_s"):
        reader.meta.pop(key, None)
    if "Phone timestamp" in frame:
        reader.meta |= iso_start(frame["Phone timestamp"].iloc[0])
    return reader
