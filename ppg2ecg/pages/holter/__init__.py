"""The report for a night or a day, which reads like a Holter summary."""

from ppg2ecg.pages.holter.document import events_document as events_document
