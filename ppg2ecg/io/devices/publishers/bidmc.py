"""BIDMC's CSV set: a table of signals, and beside it a note of who was recorded."""

import re

from ppg2ecg.common import limits
from ppg2ecg.errors import about
from ppg2ecg.io.reader import Reader, Request, demographics
from ppg2ecg.io.tables.record import open_table
from ppg2ecg.io.text import read_text


def open_csv(request: Request) -> Reader | None:
    notes = request.path.with_name(request.path.name.removesuffix("_Signals.csv") + "_Fix.txt")
    if not notes.is_file():
        return None
    reader = open_table(request.path, request.fs)
    with about(notes):
        text = read_text(notes, limits.HEADER_BYTES).replace("\xa0", " ")
    facts = dict(re.findall(r"^([^:\n]+): *(.*?) *$", text, re.MULTILINE))
    reader.meta |= demographics(age=facts.get("Age"), sex=facts.get("Gender"))
    reader.subject = next(iter(facts.get("MIMIC II matched wdb ID", "").split()), None)
    reader.companions.append(notes)
    return reader
