from dataclasses import replace

import ppg2ecg
from cohorts import load_results
from ppg2ecg.io.writers import write_recording


def test_alarms_are_judged_by_the_events_just_before_them(cli, tmp_path):
    records = {
        "b101l": ("Bradycardia", True, (280, 300, "slow")),
        "b102l": ("Bradycardia", False, (200, 220, "slow")),
        "b103l": ("Bradycardia", False, (302, 320, "slow")),
        "t104l": ("Tachycardia", True, (280, 300, "slow")),
    }
    for name, (alarm, true, episode) in records.items():
        recording = ppg2ecg.simulate(320, fs=50, ectopic=0, episodes=[episode])
        write_recording(recording, tmp_path / f"{name}.hea")
        header = (tmp_path / f"{name}.hea").read_text().partition("#")[0]
        (tmp_path / f"{name}.hea").write_text(f"{header}#{alarm}\n#{true} alarm\n")
    write_recording(replace(recording, ppg=None), tmp_path / "v105l.hea")

    run = cli("study", "alarms", "--data", tmp_path, "--out", tmp_path / "out")
    assert "2 true alarms raised by the pulse alone: 0.50 [0.09, 0.91]" in run.out
    done = load_results(tmp_path / "out")
    assert done.results["raised"].tolist() == [True, False, False, False]
    assert done.summary["false_not_raised"][0] == 1
    assert done.exclusions["record"].tolist() == ["v105l"]
    assert "t104l" in (tmp_path / "out/report.html").read_text("utf-8")
