"""Draw the manual's pictures from the demo's files: python examples/picture.py demo docs/pictures

The viewer's needs the `test` extra and Chromium.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

import ppg2ecg
from ppg2ecg.pages.holter.record import Holter
from ppg2ecg.pages.strips import ecg_strip
from ppg2ecg.pages.viewer.view import trend_figure

demo, pictures = map(Path, sys.argv[1:])
later = ppg2ecg.read(demo / "later")
scored = ppg2ecg.evaluate(later, ppg2ecg.load_model(demo / "subject.model"))
inferred = scored.reconstruction
start_s = round(inferred.r_peaks[inferred.premature][0] - 3.5)
title = "A simulated subject, with one premature beat"
figure = ecg_strip(inferred, start_s, true=scored.reference, ppg=later.ppg, title=title)
figure.savefig(pictures / "inferred.png", dpi=120)

night = Holter(ppg2ecg.detect_events(demo / "night"))
trend_figure(night.view, night.marks()).savefig(pictures / "holter.png", dpi=120)

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1000, "height": 1400})
    page.goto((demo / "holter.html").resolve().as_uri())
    page.locator("#viewer").screenshot(path=pictures / "viewer.png")
