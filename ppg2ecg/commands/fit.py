"""The `fit` command."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ppg2ecg._util.progress import with_bar
from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, say
from ppg2ecg.errors import InputError, choose, warn

if TYPE_CHECKING:
    from ppg2ecg.models.training.fitting import SufficientStatistics


def fit(
    *records: Path,
    out: Path,
    method: str = "ridge",
    prior: Path | None = None,
    subject: str | None = None,
    skip_unusable: bool = False,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Fit a model: personal from one subject's records, a population model from many.

    Parameters
    ----------
    records
        Records that hold both PPG and ECG.
    out
        The model file to write.
    method
        ridge, ols or lasso for the DCT map, or xdjdl for joint dictionaries.
    prior
        A population model to draw on, which helps a short calibration.
    subject
        A name for the one person whom all the records are of, where the files do not say so.
    skip_unusable
        Warn of a record that cannot be used and go on, instead of stopping.
    """
    from functools import reduce
    from operator import add

    from ppg2ecg._util.files import Outputs
    from ppg2ecg.choices import METHODS
    from ppg2ecg.models.model import load_model
    from ppg2ecg.models.training.fitting import fit_summary

    if not records:
        raise InputError("No record was given. Name at least one that holds both PPG and ECG.")
    choose(dict.fromkeys(METHODS), method, "method")
    population = None if prior is None else load_model(prior)
    with Outputs([*records, *([prior] if prior else [])]) as outputs:
        staged = outputs.path(out)
        summaries = _summaries(records, options, subject, skip_unusable, outputs.protect)
        model = fit_summary(reduce(add, summaries), method=method, prior=population)
        model.save(staged)
    beats, held_out = sum(span.beats for span in model.fitted_on), model.held_out
    say(f"Wrote {out}: a {model.kind} model of lead {model.lead}, from {beats} beats.")
    say(
        f"On held-out calibration beats, rho is {held_out['model']['rho']:.2f} "
        f"(the mean beat at a fixed delay gives {held_out['template']['rho']:.2f})."
    )


def _summaries(
    records: Sequence[Path],
    options: RecordOptions,
    subject: str | None,
    skip_unusable: bool,
    protect: Callable[[Sequence[Path]], None],
) -> Iterator["SufficientStatistics"]:
    from ppg2ecg.models.training.fitting import summarize

    used = 0
    for record in with_bar(records, "Fitting"):
        try:
            source = options.open(record)
            protect(source.files)
            source.require("ppg")
            source.require("ecg")
            yield summarize(replace(source.read(), subject=subject or source.subject))
            used += 1
        except InputError as error:
            if not skip_unusable:
                raise
            warn(f"Skipped. {error}")
    if not used:
        raise InputError("None of the records could be used. The warnings above say why.")
