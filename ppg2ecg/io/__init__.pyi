from .channels import Channel as Channel
from .formats import open_record as open_record, read as read
from .source import Source as Source
