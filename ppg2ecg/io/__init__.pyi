from .annotations import (
    read_annotated_beats as read_annotated_beats,
    write_annotations as write_annotations,
)
from .channels import Channel as Channel
from .formats import open_record as open_record, read as read
from .source import Source as Source
from .tables.intervals import holds_intervals as holds_intervals, read_intervals as read_intervals
