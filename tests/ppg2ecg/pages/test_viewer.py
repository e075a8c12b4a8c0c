"""The viewer, opened as a file in a browser and used as a reader would."""

import json
import re
import shlex
import shutil
from dataclasses import replace

import numpy as np
import pytest

import ppg2ecg
import reports
from ppg2ecg.errors import collecting
from ppg2ecg.io.corrections import read_corrections
from ppg2ecg.io.writers import write_recording
from ppg2ecg.pages.holter import document, tables
from ppg2ecg.pages.holter.record import Holter
from ppg2ecg.pages.overview import Overview
from ppg2ecg.pages.viewer import traces
from ppg2ecg.pages.viewer.block import video_viewer
from ppg2ecg.reconstruction import BEAT_FIELDS

GREEN, MAGENTA = (0, 158, 115), (181, 23, 158)
# For each column of the strip: the mean height of a colour, or else whether a row is shaded there.
COLUMNS = """([colour, row]) => {
  const strip = document.getElementById("strip"), { width, height } = strip;
  const { data } = strip.getContext("2d").getImageData(0, 0, width, height);
  const near = (i, rgb) => rgb.every((value, k) => Math.abs(data[i + k] - value) < 45);
  return JSON.stringify(Array.from({ length: width }, (_, x) => {
    let sum = 0, count = 0;
    for (let y = row + 18; y < Math.min(row + 128, height - 24); y++) {
      const i = 4 * (y * width + x);
      if (data[i + 3] > 100 && near(i, colour)) [sum, count] = [sum + y, count + 1];
    }
    return count ? sum / count : data[4 * ((row + 19) * width + x) + 3] > 60 ? -1 : -2;
  }));
}"""
SHADED, BLANK = -1, -2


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
    contexts, faults = [], []

    def open_page(path, **device):
        contexts.append(browser.new_context(offline=True, timezone_id="Asia/Tokyo", **device))
        page = contexts[-1].new_page()
        page.set_default_timeout(30_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.goto(path.as_uri())
        page.wait_for_selector("[data-ready]")
        page.evaluate("document.getElementById('trend').scrollIntoView({block: 'center'})")
        page.locator("#strip").scroll_into_view_if_needed()
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture(scope="module")
def inferred(night, personal_model):
    with collecting():
        return personal_model.reconstruct(night)


@pytest.fixture(scope="module")
def report(inferred, tmp_path_factory):
    return inferred.report(tmp_path_factory.mktemp("viewer") / "r.html")


def viewer_alone(holter, path):
    """The summary and the viewer, without the cost of the other figures."""
    parts = [reports.Section("Summary", document.summary(holter)), document.sections(holter)[0]]
    reports.write(reports.Document("A record", parts), path)
    return path


def shown(page, view="#strip"):
    return page.locator(view).evaluate("x => [+x.dataset.from, +x.dataset.to]")


def point(page, view, time_s, down=60):
    box, left = page.locator(view).bounding_box(), int(page.get_attribute(view, "data-left"))
    return box["x"] + np.interp(time_s, shown(page, view), [left, box["width"]]), box["y"] + down


def drag(page, view, from_s, to_s, release=True):
    start, end = point(page, view, from_s), point(page, view, to_s)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    if release:
        page.mouse.up()


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def go_to(page, text):
    page.fill("#time", text)
    page.press("#time", "Enter")


def columns(page, colour=GREEN, row=0):
    return np.array(json.loads(page.evaluate(COLUMNS, [colour, row])))


def is_whole(heights):
    """No blank is wider than the dot of a beat, which covers the line."""
    return np.convolve(heights == BLANK, np.ones(12)).max() < 12


def likeness(page, ppg, heights=None):
    """The correlation of the line that is drawn with the record's own PPG."""
    heights = columns(page) if heights is None else heights
    time_s = np.interp(np.arange(len(heights)) + 0.5, [0, len(heights)], shown(page))
    part = ppg.crop(time_s[0] - 1, time_s[-1] + 1)
    own = np.interp(time_s, part.times, part.values)
    return np.corrcoef(-heights[heights > 0], own[heights > 0])[0, 1]


def summary(page):
    return page.locator("section").first.locator("p:not(.note), dd").all_inner_texts()


def saved(page, folder):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def test_the_reader_clicks_zooms_and_pans(opened, report, events):
    page = opened(report)
    assert page.inner_text(".subtitle") == "<b>night</b>" and not page.is_visible(".live > img")
    assert "Pause at 00:01:0" in page.inner_text("#about")  # the longer of the two
    assert "No ECG is inferred where grey" in page.inner_text("#key")
    ecg = columns(page, MAGENTA, 128)
    assert is_whole(ecg) and (ecg[380:450] == SHADED).all() and (ecg[:100] > 0).all()
    beating, still = (x[x > 0] for x in (columns(page)[:150], columns(page)[380:500]))
    assert np.ptp(beating) > 2 * np.ptp(still)

    page.mouse.click(*point(page, "#trend", events.spans("pause")[0].mean(), 127))
    assert "Pause at 23:58:0" in page.inner_text("#about")
    assert shown(page, "#trend") == [0, 480]
    drag(page, "#trend", 240, 360)
    assert shown(page, "#trend") == pytest.approx([240, 360], abs=1)
    assert np.mean(shown(page)) == pytest.approx(300, abs=1)

    go_to(page, "00:04:59")
    assert shown(page) == [468, 480] and shown(page, "#trend")[1] == 480 and is_whole(columns(page))
    drag(page, "#strip", 471, 477, release=False)
    assert shown(page) == pytest.approx([462, 474], abs=0.1) and is_whole(columns(page))
    page.mouse.up()
    go_to(page, "0")
    assert shown(page) == [0, 12] and is_whole(columns(page))
    press(page, "- ArrowRight")
    assert shown(page) == [12, 36]
    go_to(page, "12:00")
    assert "outside the record" in page.inner_text("#said") and shown(page) == [12, 36]


def test_links_filters_and_steps_go_on_from_where_the_reader_is(opened, report, events):
    page = opened(report)
    page.locator("dd", has_text="over 4 beats").first.locator("a").click()
    assert np.mean(shown(page)) == pytest.approx(Holter(events).rate.extremes["Lowest"][1], abs=1)
    page.select_option("#kind", "pause")
    page.select_option("#confidence", "sure")
    page.click("#next")
    assert page.inner_text("#count") == "2 of 2 found"
    go_to(page, "100")
    page.click("#previous")
    assert page.inner_text("#count") == "1 of 2 found"
    page.select_option("#confidence", "doubtful")
    doubtful = (events.confidence[events.kind == "pause"] < 0.5).sum()
    assert page.inner_text("#count").endswith(f"{doubtful} found")


def test_every_event_of_a_long_record_has_its_whole_strip(opened, events, lengthened, tmp_path):
    long = lengthened(events, 4)  # It is read in more than one part.
    page = opened(viewer_alone(Holter(long), tmp_path / "r.html"))
    go_to(page, "0")
    left = list(zip(long.start_s, long.kind, long.end_s, strict=True))
    while left:
        press(page, "n")
        low_s, high_s = shown(page)
        about = page.inner_text("#about").lower()
        (event,) = [x for x in left if x[0] < left[0][0] + 1e-3 and about.startswith(x[1])]
        start_s, kind, end_s = left.pop(left.index(event))
        assert low_s < start_s < high_s and (end_s < high_s or end_s - start_s > 30)
        assert is_whole(heights := columns(page))
        assert kind == "noise" or likeness(page, long.record.ppg, heights) > 0.7
    press(page, "n")
    assert page.inner_text("#said") == "There is no later one." and len(long) >= 20


def test_a_click_changes_the_result_of_the_command(opened, night, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recording(night, "my night.edf")
    before = cli("events", "my night.edf", "--pause-s", 4, "--json", "--report", "r.html").json
    page = opened(tmp_path / "r.html")
    as_made = summary(page)
    page.click("#accept")
    assert summary(page) == as_made  # The page words and computes it as Python does.
    page.click("#reject")
    assert "2 pauses" in as_made[0] and "1 pause (" in summary(page)[0]
    go_to(page, "30")
    page.keyboard.down("Shift")
    drag(page, "#strip", 26, 34)
    page.keyboard.up("Shift")
    page.click("#artifact")
    followed, command = summary(page)[0], shlex.split(page.inner_text("#command"))
    assert command[-1] == saved(page, tmp_path).name

    after = cli(*command[1:]).json
    assert after["kinds"]["pause"]["count"] == before["kinds"]["pause"]["count"] - 1
    marked = next(x for x in after["events"] if x["detail"] == "marked as an artifact")
    assert [marked["start_s"], marked["end_s"]] == pytest.approx([26, 34], abs=1.5)
    assert after["thresholds"]["pause_s"] == 4
    page = opened(tmp_path / "r.html")
    assert summary(page)[0].split(";")[0] == followed.split(";")[0]
    assert "1 artifact marked, 1 event rejected." in page.inner_text("section")
    page.click("#accept")
    assert page.inner_text("#command") == shlex.join(command)
    actions = [row.action for row in read_corrections(saved(page, tmp_path)).rows]
    assert actions == ["reject_event", "artifact", "accept_event"]


def test_the_keys_correct_undo_and_load(opened, report, events, tmp_path):
    page = opened(report)
    as_made, peaks_s = summary(page), events.beats.time_s[events.beats.time_s > 20.001]
    go_to(page, "20")
    press(page, ". 2 . d Shift+ArrowRight b . . [ . . . . ] e")
    assert "3 pauses" in summary(page)[0] and summary(page) != as_made
    press(page, "z z z z")
    assert summary(page) == as_made and not page.is_visible("#command")
    press(page, "y y y y")
    rows = read_corrections(path := saved(page, tmp_path)).rows
    assert [row.action for row in rows] == ["label_beat", "remove_beat", "add_beat", "add_event"]
    expected_s = [peaks_s[0], peaks_s[1], peaks_s[1] + 0.04, peaks_s[3]]
    assert [row.start_s for row in rows] == pytest.approx(expected_s, abs=1e-3)

    corrected, page = summary(page), opened(report)
    page.set_input_files("#file", path)
    page.wait_for_selector("#command")
    assert summary(page) == corrected
    path.write_text('action,start_s,end_s,note\nartifact,1,2,"<b>a,\n""b"""\n\nartifact,9,8,\n')
    page.set_input_files("#file", path)
    page.wait_for_selector("#said:has-text('line 5: end_s')")
    assert summary(page) == corrected
    path.write_text(path.read_text().replace("9,8", "8,9"))
    page.set_input_files("#file", path)
    page.wait_for_selector("#tally:has-text('2 corrections')")
    assert "<b>a," in page.text_content("#rows")
    assert read_corrections(saved(page, tmp_path)).rows[0].note == '<b>a,\n"b"'

    press(page, "z")
    with page.expect_event("dialog") as warning:
        page.close(run_before_unload=True)
    assert warning.value.type == "beforeunload"
    warning.value.accept()


def test_a_phone_shows_it_and_a_swipe_scrolls_the_page(opened, report):
    page = opened(report, viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator("#strip").bounding_box()["width"] > 360
    touch, before = page.context.new_cdp_session(page), shown(page)

    def swipe(right, down):
        x, y = point(page, "#strip", np.mean(shown(page)), 130)
        for step, kind in enumerate(["touchStart", *["touchMove"] * 4, "touchEnd"]):
            at = [{"x": x + step * right, "y": y + step * down}] * (kind != "touchEnd")
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": at})
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done, 100)))")

    top = page.evaluate("scrollY")
    swipe(-25, 0)
    assert (panned := shown(page))[0] > before[0] + 1 and page.evaluate("scrollY") == top
    swipe(0, -25)
    assert page.evaluate("scrollY") > top + 40 and shown(page) == panned


@pytest.mark.parametrize("signal", ["ppg", "ecg"])
def test_the_variability_report_corrects_its_beats(opened, cli, tmp_path, signal):
    made = ppg2ecg.simulate(60, fs=125, ectopic=0)
    upside_down = -made.ppg.values + np.linspace(0, 30, len(made.ppg))
    upside_down[1250:1625] = np.nan
    write_recording(replace(made, ppg=replace(made.ppg, values=upside_down)), tmp_path / "a.hea")
    options = "--signal", signal, "--linear-only", "--json", "--report", tmp_path / "r.html"
    before = cli("prv", tmp_path / "a.hea", *options).json
    page = opened(tmp_path / "r.html")
    go_to(page, "11")
    assert (columns(page)[380:520] == SHADED).all()
    assert re.search("PPG is not read where grey: .*signal missing", page.inner_text("#key"))
    go_to(page, "30")
    assert likeness(page, made.ppg) * (1 if signal == "ppg" else -1) > 0.8  # Pulses turn it over.
    press(page, ". 3")
    assert "Mean rate" in page.inner_text("#changed")
    after = cli("prv", tmp_path / "a.hea", *options, "--corrections", saved(page, tmp_path)).json
    assert after["n_intervals"] == before["n_intervals"] - 2


def test_a_videos_corrections_fit_its_pulse_file(opened, tmp_path):
    ppg = ppg2ecg.simulate(50, fs=30, ectopic=0).ppg.crop(10)
    ppg.to_dataframe().to_csv(tmp_path / "pulse.csv", index=False)
    section = video_viewer(ppg, beats := ppg2ecg.detect_pulses(ppg), None, None)
    reports.write(reports.Document("A video", [section]), tmp_path / "r.html")
    page = opened(tmp_path / "r.html")
    go_to(page, "30")
    press(page, ". d")
    assert page.inner_text("#command").startswith("ppg2ecg prv pulse.csv ")
    left = ppg2ecg.detect_pulses(tmp_path / "pulse.csv", corrections=saved(page, tmp_path))
    expected_s = np.delete(beats.time_s, np.searchsorted(beats.time_s, 30.001)) - 10
    assert left.time_s == pytest.approx(expected_s, abs=0.02)


def test_a_day_fits_25_mb_and_goes_on_in_a_second_file(
    opened, events, inferred, lengthened, tmp_path
):
    day, start_s = lengthened(events, 181), np.arange(0, 86_398, 2.0)
    same = {"kind": "premature", "confidence": 0.9, "rate_bpm": 90.0, "detail": "early pulse"}
    flood = {name: np.full(len(start_s), x) for name, x in same.items()}
    flood |= {"start_s": start_s, "end_s": start_s + 0.5}
    noise = np.random.default_rng(0).normal(size=len(day.record.ppg))  # which packs worst
    record = replace(day.record, ecg=replace(day.record.ppg, values=noise))
    day = replace(
        day, record=record, **{n: np.append(getattr(day, n), x) for n, x in flood.items()}
    )
    vars(day)["ecg_agrees"], overview = None, Overview()
    few = {name: getattr(inferred, name)[:0] for name in BEAT_FIELDS}
    for shift_s in 480.0 * np.arange(181):
        overview.add(replace(inferred, start_s=shift_s, declined=(), **few))
    holter = Holter(day, overview)
    path = viewer_alone(holter, tmp_path / "r.html")
    assert sorted(x.name for x in tmp_path.iterdir()) == ["r-day2.html", "r.html"]
    assert path.stat().st_size < 23.5e6  # The other figures take 1 MB.
    page = opened(path)
    assert summary(page)[0] == tables.findings(holter).text
    page.select_option("#kind", "pause")
    page.select_option("#confidence", "sure")
    assert page.inner_text("#count").endswith("360 found")
    go_to(page, "23:50 day 2")
    assert np.mean(shown(page)) == 85_980 and likeness(page, record.ppg) > 0.8
    with page.expect_navigation(url="**/r-day2.html*"):
        go_to(page, "86610")
    page.wait_for_selector("[data-ready]")
    assert np.mean(shown(page)) == 86_610 and likeness(page, record.ppg) > 0.8


def test_samples_get_coarser_until_they_fit(events):
    view = Holter(events).view
    (fine,), (whole,) = traces.packed(view, 0, 480, 10**9)
    (coarse,), (fitted,) = traces.packed(view, 0, 480, len(whole) * 2 // 3)
    assert len(fitted) <= len(whole) * 2 // 3 and fine["coarseness"] == 1 < coarse["coarseness"]
