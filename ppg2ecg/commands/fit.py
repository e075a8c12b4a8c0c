"""The `fit` command."""

from dataclasses import asdict
from pathlib import Path

from ppg2ecg.commands.common import WHOLE_PAIR, PairOptions, say, to_json


def fit(
    *records: Path,
    out: Path,
    method: str = "ridge",
    prior: Path | None = None,
    subject: str | None = None,
    skip_unusable: bool = False,
    json: bool = False,
    options: PairOptions = WHOLE_PAIR,
) -> None:
    """Fit a model: personal from one subject's records, a population model from many.

    It learns the electrocardiogram (ECG) from the pulse wave (PPG). The score that it prints,
    rho, is the correlation of the inferred ECG with the recorded one on beats left out of the fit.

    Example: ppg2ecg fit calibration.edf --out me.model

    Args:
        records: Records that hold both PPG and ECG.
        out: The model file to write.
        method: ridge, ols (ordinary least squares) or lasso for a linear map, or xdjdl for
            cross-domain joint dictionary learning.
        prior: This person's earlier model, which 30 s of new ECG are enough to refresh. Or a
            population model, which lends what it knows of timing.
        subject: A name for the one person whom all the records are of, where the files do not say
            so. Each record is a session with an offset of its own.
        skip_unusable: Warn of a record that cannot be used and go on, instead of stopping.
        json: Print the scores and what was found as JSON.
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
    each = ", each recording or hour at its own offset," if len(model.fitted_on) > 1 else ","
    say(
        f"On held-out calibration beats{each} rho is {facts['rho']:.2f} "
        f"(the mean beat at a fixed delay gives {facts['baselines']['template']['rho']:.2f})."
    )
    if options.ecg_from is not None:
        say(
            f"The ECG's file begins at {facts['offset_s']:.3f} s of the PPG's, and its clock "
            f"drifts by {facts['drift_ppm']:+z.0f} ppm (parts per million)."
        )
    if json:
        print(to_json(facts))
