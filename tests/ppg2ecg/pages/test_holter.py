import html
import io
import re
from dataclasses import replace

import numpy as np
import pypdf
import pytest

import ppg2ecg
from ppg2ecg.errors import collecting
from ppg2ecg.pages.holter import events_document, tables
from ppg2ecg.pages.holter.record import Holter
from ppg2ecg.pages.reconstruction import reconstruction_document
from ppg2ecg.rhythm.summary import pulse_rate, seconds_in, worst_first
from reports import output


def test_the_lowest_and_highest_rates_are_the_episodes_and_not_the_noise(events):
    lowest, highest = pulse_rate(events).extremes.values()
    assert lowest.rate_bpm == pytest.approx(36, rel=0.1) and 120 < lowest.time_s < 182
    assert highest.rate_bpm == pytest.approx(155, rel=0.1) and 300 < highest.time_s < 362


def test_the_longest_pause_ranks_first(events):
    assert events.start_s[worst_first(events, "pause")[0]] == pytest.approx(240.5, abs=1.5)


def test_an_events_time_is_shared_among_its_bins(events):
    events = with_events(events, ("slow", 120.0, 180.0, 0.9))
    shares = seconds_in(events, "slow", np.array([0.0, 150.0, 480.0]))
    assert shares.sum() == pytest.approx(480 * events.burden("slow"))
    assert shares[1] == pytest.approx(30, abs=4)


@pytest.mark.parametrize(
    ("offset", "zone"), [("-06:00", "UTC-06:00"), ("", "time zone not stated")]
)
def test_the_zone_is_named(events, offset, zone):
    record = replace(events.record, meta=events.record.meta | {"start_time": f"23:57:00{offset}"})
    facts = tables.facts(Holter(replace(events, record=record)))
    assert f"23:57:00-00:05:00 ({zone})" in str(facts)


def test_hours_are_those_of_the_clock_and_add_up(events, lengthened):
    holter = Holter(lengthened(events, 16))
    title, table = tables.by_period(holter)
    assert title == "Hour by hour"
    assert table.frame["From"].tolist() == ["23:00", "00:00", "01:00", "02:00"]
    assert float(table.frame["Read (min)"][0]) == pytest.approx(3, abs=0.2)
    assert table.frame["Pause"].sum() == 32
    assert table.frame["Pulses"].sum() == len(holter.rate.time_s)


def test_a_record_with_no_clock_counts_from_its_start(events):
    holter = Holter(replace(events, record=replace(events.record, meta={})))
    assert holter.at(25 * 3600 + 61) == "25:01:01"


def test_the_pdf_has_the_same_findings(events):
    document = events_document(events)
    pages = pypdf.PdfReader(io.BytesIO(output.render(document, "r.pdf"))).pages
    printed = " ".join(" ".join(page.extract_text() for page in pages).split())
    found = tables.findings(Holter(events)).text
    assert "2 pauses (the longest" in found and " at 00:01:0" in found
    assert found in printed and found in html.unescape(output.render(document, "r.html").decode())
    assert all("not for diagnosis" in page.extract_text() for page in pages)


@pytest.mark.parametrize("samples", [np.zeros(2000), np.full(2000, np.nan)])
def test_a_record_with_no_pulse_has_a_report(samples, tmp_path):
    text = ppg2ecg.detect_events(samples, 50).report(tmp_path / "r.html").read_text("utf-8")
    text = text.partition("<script")[0]
    assert "No clear event was found." in text and "100 % of the time could not be read" in text
    assert "Mean rate" not in text


def with_events(events, *rows):
    """These events in place of those found. A row is kind, start, end and confidence."""
    kind, start_s, end_s, confidence = map(np.array, zip(*rows, strict=True))
    columns = {"kind": kind, "start_s": start_s, "end_s": end_s, "confidence": confidence}
    return replace(events, **columns, rate_bpm=np.full(len(rows), 91.0), detail=kind.astype(object))


def check_rates(holter):
    """No episode is slower or faster than the record, and each is past its limit."""
    lowest, highest = (round(x.rate_bpm) for x in holter.rate.extremes.values())
    text = " ".join([tables.findings(holter).text, *(mark.text for mark in holter.marks())])
    quoted = re.findall(r"(\w+ to )?(\d+) bpm", text)
    limits = {"down to ": (lowest, 50), "up to ": (100, highest)}
    assert all(limits[way][0] <= int(bpm) <= limits[way][1] for way, bpm in quoted)
    return len(quoted)


def test_the_summary_has_one_rate(events):
    holter = Holter(events)
    assert check_rates(holter) >= 4
    for bpm, time_s in holter.rate.extremes.values():
        assert f"to {bpm:.0f} bpm at {holter.at(time_s)}" in tables.findings(holter).text
    ordinary = Holter(with_events(events, ("fast", 10.0, 40.0, 0.9)))
    assert check_rates(ordinary) == 0 and "30 s at 23:57:10" in tables.findings(ordinary).text


def test_the_gravest_leads_with_its_burden_over_readable_time(events):
    fast = [("fast", t, t + 5.0, 0.9) for t in range(0, 100, 10)]
    lasting = [("irregular", 0.0, 450.0, 0.9), ("noise", 180.0, 360.0, 1.0)]
    others = [("fast", 180.0, 250.0, 0.9), ("slow", 400.0, 480.0, 0.497)]
    holter = Holter(with_events(events, *fast, *lasting, *others))
    text = tables.findings(holter).text
    assert text.startswith("The pulse showed irregular pulse for 90 % of the readable time")
    assert "fast pulse for 17 %" in text and "slow" not in text and "1 doubtful event" in text
    burdens = tables.burden(holter).frame.set_index("Kind")["Burden (%)"]
    assert burdens[["Irregular", "Slow", "Noise"]].tolist() == ["90.00", "0.00", "37.50"]
    unread = tables.by_period(holter)[1].frame.iloc[3:6]
    assert {*unread["Read (min)"], *unread["Fast (min)"], *unread["Irregular (min)"]} == {"0.0"}
    assert not unread["Pulses"].any() and set(unread["Max"]) == {""}
    assert "(doubtful, confidence 0.49)" in holter.describe(len(holter.events) - 1)


def test_the_title_names_the_rows(events, lengthened):
    title, table = tables.by_period(Holter(lengthened(events, 2)))
    assert title == "Every five minutes" and table.frame["From"][1:3].tolist() == ["00:00", "00:05"]


def test_a_person_outweighs_the_recorded_ecg(night, tmp_path):
    paired = replace(night, ecg=ppg2ecg.simulate(480, fs=125, ectopic=0).ecg)
    assert "pause" not in tables.findings(Holter(ppg2ecg.detect_events(paired))).text
    (tmp_path / "c.csv").write_text(
        "action,start_s,end_s,kind,note\naccept_event,242,243,pause,<i>"
    )
    events = ppg2ecg.detect_events(paired, corrections=tmp_path / "c.csv")
    page = output.render(events_document(events), "r.html").decode()
    assert "The pulse showed 1 pause (" in page and "confirmed by a person" in page
    assert "Corrected by a person: 1 event accepted." in page and "<td>&lt;i&gt;</td>" in page


def test_the_report_on_an_inferred_ecg_has_the_same_findings(night, events, personal_model):
    with collecting():
        inferred = personal_model.reconstruct(night)
    sections = {x.title: x.blocks for x in reconstruction_document(inferred).sections}
    own = {x.title: x.blocks for x in events_document(events).sections}
    found, drawn, *rest = sections["Summary"]
    assert [found, *rest] == own["Summary"]
    assert f"An ECG was inferred for {100 * inferred.coverage:.0f} %" in drawn.text
    _, totals, listed = sections["Declined spans"]
    assert totals.frame["Spans"].sum() == len(inferred.declined) > 2
    assert listed.frame["From"].tolist() == [Holter(events).at(x[0]) for x in inferred.declined]


def test_a_record_in_fibrillation_leads_with_it(data):
    record = data / "perform-af/mimic_perform_af_wfdb/mimic_perform_af_001.hea"
    holter = Holter(ppg2ecg.detect_events(record))
    check_rates(holter)
    assert re.match(
        r"The pulse showed [^f]*irregular pulse for (9\d|100) %", tables.findings(holter).text
    )


def test_reports_from_python_keep_the_record(night, personal_model, tmp_path):
    (path := tmp_path / "c.csv").write_text("action,start_s,end_s\nartifact,20,30")
    with collecting():
        inferred = personal_model.reconstruct(night.crop(0, 50), corrections=path)
    assert "1 artifact marked" in str(reconstruction_document(inferred).sections[0])
    prv = ppg2ecg.measure_prv(night.ppg.crop(0, 50), nonlinear=False)
    assert 'id="viewer"' in prv.report(tmp_path / "r.html").read_text("utf-8")
