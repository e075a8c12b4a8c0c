"""Draw the README's picture from the demo's files: python examples/picture.py demo docs/demo.png"""

import sys
from pathlib import Path

import ppg2ecg
from ppg2ecg.pages.strips import ecg_strip

demo, picture = map(Path, sys.argv[1:])
later = ppg2ecg.read(demo / "later")
scored = ppg2ecg.evaluate(later, ppg2ecg.load_model(demo / "subject.model"))
inferred = scored.reconstruction
start_s = round(inferred.r_peaks[inferred.premature][0] - 3.5)
title = "A simulated subject, with one premature beat"
figure = ecg_strip(inferred, start_s, true=scored.reference, ppg=later.ppg, title=title)
figure.savefig(picture, dpi=120)
