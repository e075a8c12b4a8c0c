import sys
from dataclasses import replace

import numpy as np
import pytest

import ppg2ecg
from cohorts import Experiment, Study, load_results, read_study, run_study
from cohorts.execution.own_code import OwnClass
from ppg2ecg import InputError, SignalWarning

pytestmark = pytest.mark.usefixtures("no_reports")

CODE = """
import numpy as np
from dataclasses import dataclass
import {helper} as helper
from ppg2ecg.errors import InputError, warn

@dataclass
class Lagged:
    gain: float = 1.0

    def fit(self, recordings):
        self.seen = " ".join(f"{{r.name}}:{{r.end_s - r.start_s:g}}" for r in recordings)

    def reconstruct(self, ppg):
        warn(f"Saw {{self.seen}}, then {{ppg.duration_s:g}} s.")
        return self.gain * np.roll(np.gradient(ppg.values), -helper.lag())
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    helper = f"helper_{tmp_path.name}"
    (tmp_path / "mine.py").write_text(CODE.format(helper=helper))
    (tmp_path / f"{helper}.py").write_text("LAG = 30\ndef lag(): return LAG")
    (tmp_path / "s.toml").write_text(
        'cohort = "manifest"\nrecords = ["a*", "b"]\n'
        '[[experiment]]\nmodes = ["sd", "loso", "days"]\nmethods = ["mine.py:Lagged"]\n'
    )
    yield tmp_path
    sys.modules.pop(helper, None)


def test_a_class_is_fitted_on_the_right_parts_and_scored_as_evaluate_does(folder, cohort):
    done = run_study(folder / "s.toml", cohort, folder / "out")
    own = done.results.query("method == 'Lagged'").set_index(["mode", "record"])
    assert own["note"].to_dict() == {
        ("sd", "a1"): "Saw a1:64, then 16 s.",
        ("sd", "a2"): "Saw a2:64, then 16 s.",
        ("sd", "b"): "Saw b:64, then 16 s.",
        ("loso", "a1"): "Saw b:64, then 16 s.",
        ("loso", "a2"): "Saw b:64, then 16 s.",
        ("loso", "b"): "Saw a1:64 a2:64, then 16 s.",
        ("days", "a2"): "Saw a1:64, then 16 s.",
    }
    assert done.summary["method"][:4].tolist() == ["ridge", "Lagged", "template", "shuffled"]
    assert len(done.tables["comparisons"].query("method == 'Lagged'")) == 6
    with pytest.warns(SignalWarning, match="Saw b"):
        alone = ppg2ecg.evaluate(cohort / "b", method=f"{folder}/mine.py:Lagged").to_dict()
    assert own.loc[("sd", "b"), "rho_shifted"] == pytest.approx(alone["rho_shifted"])

    (folder / "mine.py").write_text("raise SystemExit")
    assert load_results(folder / "out").study == read_study(folder / "s.toml")


def test_workers_need_none_of_the_files_and_an_edit_is_computed_again(folder, cohort):
    from ppg2ecg.evaluation.external.own_model import class_of

    kind = class_of(f"{folder}/mine.py:Lagged")
    sys.path.remove(str(folder))
    study = Study(cohort="manifest", records="b", experiment=Experiment(methods=kind))
    first = run_study(study, cohort, folder / "out").results
    assert run_study(study, cohort, folder / "two", jobs=2).results.equals(first)
    kept = {path: path.stat().st_mtime_ns for path in folder.glob("out/cache/*.task")}
    again = replace(study, experiment=Experiment(methods=f"{folder}/mine.py:Lagged"))
    run_study(again, cohort, folder / "out")
    assert {path: path.stat().st_mtime_ns for path in folder.glob("out/cache/*.task")} == kept

    sys.modules[f"helper_{folder.name}"].LAG = 40
    changed = run_study(study, cohort, folder / "out").results["rho"] != first["rho"]
    assert first["method"][changed].tolist() == ["Lagged"]


def test_the_digest_follows_code_settings_and_named_files(tmp_path):
    weights = tmp_path / "weights.bin"

    def digest(body="return self.step(WEIGHTS)", step="x", size=3, content="a"):
        weights.write_text(content)
        names = {"__name__": "__main__", "WEIGHTS": weights, "table": np.arange(size)}
        source = f"class Base:\n step = staticmethod(lambda x: ({step}, table))\n"
        exec(f"{source}class Mine(Base):\n def fit(self): {body}", names)
        return OwnClass(names["Mine"]).digest

    changes = [digest(body="return 1"), digest(step="-x"), digest(size=4), digest(content="b")]
    assert digest() == digest()
    assert len({digest(), *changes}) == 5


def test_a_class_that_declines_or_fails_counts_as_zero(cohort, tmp_path):
    class Shy:
        def fit(self, recordings): ...

        def reconstruct(self, ppg):
            raise InputError("Too noisy for me.")

    class Broken(Shy):
        def fit(self, recordings):
            return 1 / 0

    experiment = Experiment(methods=[Shy, Broken], calibration_s=[20, 600])
    study = Study(cohort="manifest", records="b", experiment=experiment)
    with pytest.warns(SignalWarning, match="ZeroDivisionError|takes two subjects"):
        done = run_study(study, cohort, tmp_path)
    own = done.results.query("method in ('Shy', 'Broken')")
    assert own["refused"].all() and not own[["rho", "rho_shifted"]].any(axis=None)
    assert own["note"].iloc[0] == "Too noisy for me."
    assert done.tables["sweeps"].query("method == 'Shy'")["calibration_s"].tolist() == [20]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": "a.py:ridge"}, "not one of our methods"),
        ({"methods": ["a.py:Net", "b.py:Net"]}, "Two of the methods are named Net"),
        ({"methods": "a.py:Net", "protocol": "paper"}, "needs protocol"),
        ({"methods": "absent.py:Net"}, "no such file"),
    ],
)
def test_a_mistake_is_refused_before_any_work(cohort, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        run_study(Study(cohort="manifest", experiment=Experiment(**settings)), cohort, tmp_path)
    assert not list(tmp_path.iterdir())
