"""The `fit` command."""

from dataclasses import asdict
from pathlib import Path

from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, say, to_json


def fit(
    *records: Path,
    out: Path,
    method: str = "ridge",
    prior: Path | None = None,
    subject: str | None = None,
    skip_unusable: bool = False,
    json: bool = False,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Fit a model: personal from one subject's records, a population model from many.

    It learns the electrocardiogram (ECG) from the pulse wave (PPG). The score that it prints,
    rho, is the correlation of the inferred ECG with the recorded one on beats left out of the fit.

    Example: ppg2ecg fit calibration.edf --out me.model

    Parameters
    ----------
    records
        Records that hold both PPG and ECG.
    out
        The model file to write.
    method
        ridge, ols (ordinary least squares) or lasso for a linear map, or xdjdl for cross-domain
        joint dictionary learning.
    prior
        A population model to draw on, which helps a short calibration.
    subject
        A name for the one person whom all the records are of, where the files do not say so.
    skip_unusable
        Warn of a record that cannot be used and go on, instead of stopping.
    json
        Print the scores and what was found as JSON.
    """
    from ppg2ecg.file_to_file import fit_files

    model = fit_files(
        records,
        out,
        method=method,
        prior=prior,
        subject=subject,
        skip_unusable=skip_unusable,
        **asdict(options),
    )
    facts = model.describe()
    say(f"Wrote {out}: a {model.kind} model of lead {model.lead}, from {facts['beats']} beats.")
    say(
        f"On held-out calibration beats, rho is {facts['rho']:.2f} "
        f"(the mean beat at a fixed delay gives {facts['baselines']['template']['rho']:.2f})."
    )
    if json:
        print(to_json(facts))
