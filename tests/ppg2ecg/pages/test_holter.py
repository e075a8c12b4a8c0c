import io
import shutil
from dataclasses import replace

import numpy as np
import pypdf
import pytest

import ppg2ecg
from ppg2ecg.errors import collecting
from ppg2ecg.pages.holter import document, events_document, tables
from ppg2ecg.pages.holter.record import Holter
from ppg2ecg.pages.overview import Overview
from ppg2ecg.reconstruction import BEAT_FIELDS
from ppg2ecg.rhythm.summary import pulse_rate, seconds_in, worst_first
from reports import Document, output

EPISODES = [(60, 65, "pause"), (120, 180, "slow"), (240, 246, "pause"), (300, 360, "fast")]
CLOCK = {"start_date": "2024-03-09", "start_time": "23:57:00"}


@pytest.fixture(scope="module")
def night():
    made = ppg2ecg.simulate(480, fs=125, ectopic=0, episodes=[*EPISODES, (400, 430, "noise")])
    return replace(made, ecg=None, meta=CLOCK, name="<b>night</b>")


@pytest.fixture(scope="module")
def events(night):
    return ppg2ecg.detect_events(night)


def lengthened(events, times):
    """The same findings again and again, without the cost of finding them."""

    def tiled(x, is_time=False):
        return (x + 480.0 * np.arange(times)[:, None]).ravel() if is_time else np.tile(x, times)

    def columns(of):
        arrays = {name: x for name, x in vars(of).items() if isinstance(x, np.ndarray)}
        return {name: tiled(x, name.endswith("_s")) for name, x in arrays.items()}

    ppg = events.record.ppg
    return replace(
        events,
        **columns(events),
        beats=replace(events.beats, **columns(events.beats)),
        span_s=(0.0, 480.0 * times),
        record=replace(events.record, ppg=replace(ppg, values=tiled(ppg.values))),
    )


def test_the_lowest_and_highest_rates_are_the_episodes_and_not_the_noise(events):
    lowest, highest = pulse_rate(events).extremes.values()
    assert lowest.rate_bpm == pytest.approx(36, rel=0.1) and 120 < lowest.time_s < 182
    assert highest.rate_bpm == pytest.approx(155, rel=0.1) and 300 < highest.time_s < 362


def test_the_longest_pause_ranks_first(events):
    assert events.start_s[worst_first(events, "pause")[0]] == pytest.approx(240.5, abs=1.5)


def test_an_events_time_is_shared_among_its_bins(events):
    shares = seconds_in(events, "slow", np.array([0.0, 150.0, 480.0]))
    assert shares.sum() == pytest.approx(480 * events.burden("slow"))
    assert shares[1] == pytest.approx(30, abs=4)


@pytest.mark.parametrize(
    ("offset", "zone"), [("-06:00", "UTC-06:00"), ("", "time zone not stated")]
)
def test_the_zone_is_named(events, offset, zone):
    record = replace(events.record, meta=CLOCK | {"start_time": f"23:57:00{offset}"})
    facts = tables.facts(Holter(replace(events, record=record)))
    assert f"23:57:00-00:05:00 ({zone})" in str(facts)


def test_hours_are_those_of_the_clock_and_add_up(events):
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
    assert found in printed and found in output.render(document, "r.html").decode()
    assert all("not for diagnosis" in page.extract_text() for page in pages)


@pytest.mark.parametrize("samples", [np.zeros(2000), np.full(2000, np.nan)])
def test_a_record_with_no_pulse_has_a_report(samples, tmp_path):
    text = ppg2ecg.detect_events(samples, 50).report(tmp_path / "r.html").read_text("utf-8")
    assert "No clear event was found." in text and "100 % of the time could not be read" in text
    assert "Mean rate" not in text


def test_a_day_of_events_stays_under_15_mb(events, personal_model):
    day, start_s = lengthened(events, 180), np.arange(0, 86_398, 2.0)
    same = {"kind": "premature", "confidence": 0.9, "rate_bpm": 90.0, "detail": "early pulse"}
    flood = {name: np.full(len(start_s), x) for name, x in same.items()}
    flood |= {"start_s": start_s, "end_s": start_s + 0.5}
    day = replace(day, **{name: np.append(getattr(day, name), x) for name, x in flood.items()})
    with collecting():
        piece, overview = personal_model.reconstruct(events.record), Overview()
    for shift_s in 480.0 * np.arange(180):
        overview.add(
            replace(
                piece,
                start_s=shift_s,
                r_peaks=piece.r_peaks[:50] + shift_s,
                **{n: getattr(piece, n)[:50] for n in BEAT_FIELDS if n != "r_peaks"},
                declined=(),
            )
        )
    parts = document.sections(Holter(day, overview))
    assert len(output.render(Document("A day", parts), "r.html")) < 13.5e6  # the rest is 1 MB
    block = parts[0].blocks[0]
    assert "the worst of each kind" in block.caption
    assert sum(span.lane == "Pause" for span in block.spans) == 360


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        running = driver.chromium.launch(executable_path=program, args=["--disable-quic"])
        yield running
        running.close()


@pytest.fixture
def opened(browser):
    """Open a report offline, and fail on any error in it and any request from it."""
    context, faults = browser.new_context(offline=True, timezone_id="Asia/Tokyo"), []

    def open_page(path):
        page = context.new_page()
        page.set_default_timeout(20_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.goto(path.as_uri())
        page.wait_for_selector(".timeline[data-ready]")
        return page

    yield open_page
    context.close()
    assert faults == []


def shown(page, plot):
    return page.locator(plot).evaluate("plot => plot.layout.xaxis.range.map(x => x.slice(11, 19))")


def drag(page, plot, start, end):
    area = page.locator(f"{plot} .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + 40, steps=4)
    page.mouse.up()


def until(page, holds):
    for _ in range(200):
        if holds():
            return True
        page.wait_for_timeout(50)
    return False


def click_mark(page, lane, number):
    mark = page.locator(".trend .trace:has(.point)").nth(lane).locator(".point").nth(number)
    page.locator(".trend").scroll_into_view_if_needed()
    box = mark.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.wait_for_selector(".trend .hovertext")
    page.mouse.click(x, y)


def test_the_reader_clicks_zooms_and_scrolls(opened, night, personal_model, tmp_path):
    with collecting():
        page = opened(personal_model.reconstruct(night).report(tmp_path / "r.html"))
    assert page.locator(".subtitle").inner_text() == "<b>night</b>"
    assert not page.locator(".still").is_visible()
    assert "not for diagnosis" in page.locator(".detail").text_content()

    click_mark(page, 0, 1)
    assert until(page, lambda: "Pause at 00:01:0" in page.locator(".about").inner_text())
    assert "00:00:55" < shown(page, ".detail")[0] < "00:01:01"
    pulse = page.locator(".detail").evaluate("plot => plot.data[1].y")
    assert np.ptp(pulse[:150]) > 2 * np.ptp(pulse[330:500])

    assert shown(page, ".trend") == ["23:57:00", "00:05:00"]
    drag(page, ".trend", 0.5, 0.75)
    assert until(page, lambda: "00:00:55" < shown(page, ".trend")[0] < "00:01:05")
    assert "00:02:55" < shown(page, ".trend")[1] < "00:03:05"

    page.locator(".scroll").fill("474")
    assert until(page, lambda: shown(page, ".detail") == ["00:04:48", "00:05:00"])
    drag(page, ".detail", 0.25, 0.75)
    assert until(page, lambda: "00:04:41" <= shown(page, ".detail")[0] <= "00:04:42")


def test_a_long_record_opens_the_strip_of_each_event(opened, events, tmp_path):
    page = opened(lengthened(events, 8).report(tmp_path / "r.html"))
    assert not page.locator(".scroll").is_visible()
    click_mark(page, 0, 15)
    assert until(page, lambda: "Pause at 00:57:0" in page.locator(".about").inner_text())
    assert page.locator(".detail").evaluate("plot => plot.data[0].y.length") > 700
    page.locator(".next").click()
    assert until(page, lambda: "Pause" not in page.locator(".about").inner_text())
