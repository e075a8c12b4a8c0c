"""A study's methods in words, from its settings."""

from collections.abc import Iterator

from cohorts.config.definition import Study
from cohorts.datasets.adapters import ADAPTERS
from cohorts.pages.findings import Tables
from ppg2ecg import __version__
from ppg2ecg.choices import PAPER, PPG_ONLY
from ppg2ecg.common.statistics import RESAMPLES
from ppg2ecg.evaluation import paper
from ppg2ecg.evaluation.score_names import SHIFTED_EXPLAINED

_PROTOCOLS = {
    PPG_ONLY: (
        "From the PPG alone, each pulse was timed at its upstroke, and the delay from its R peak "
        "and the shape of its ECG beat were regressed on the pulse's shape and rhythm. rho and "
        "rRMSE compare the continuous signal, unshifted, with the recorded ECG band-passed to "
        "0.5-40 Hz, without its first and last 2 s, the publisher's artifact spans and spans "
        "where it is flat, saturated or a spike. A declined "
        "sample counts as zero. The template is the mean calibration beat at a fixed delay before "
        "each pulse, with the model's corrections for a monitor's clock. "
        f"{SHIFTED_EXPLAINED}"
    ),
    PAPER: (
        "The ECG-timed protocol follows Q. Zhu, Robust and Analytical Cardiovascular Sensing "
        "(2020), ch. 5. Detrended cycles were cut at the true R peaks (R2R), a third of a cycle "
        "before them (SR) or at the pulse onsets (O2O), and normalised. The first "
        f"{paper.PERSONAL_COEFFICIENTS} DCT coefficients of a PPG cycle "
        f"({paper.POOLED_COEFFICIENTS} in models of many subjects) were mapped to "
        f"{paper.ECG_COEFFICIENTS} of the ECG's. Only clean cycles are fitted and scored, and the "
        "split is by their count. The template is the mean cycle."
    ),
}
_MODES = {
    "sd": "In sd, each record has its own model.",
    "si": "In si, Zhu's subject-independent mode, one model is fitted on the calibration parts of "
    "all records, so it has seen every subject that it is scored on. From the PPG alone it keeps "
    "each record's own delay from R peak to pulse.",
    "loso": "In loso, a model is fitted on the calibration parts of other subjects alone.",
    "days": "In days, a model is fitted on the calibration parts of the subject's records that "
    "began at least 12 hours earlier.",
}


def data_paragraph(study: Study) -> str:
    adapter = ADAPTERS[study.cohort]
    source = (
        f"The data are from {adapter.credit}." if adapter.credit else "A manifest lists the data."
    )
    return f"{source} The study was run with ppg2ecg {__version__}."


def statistics_paragraph(study: Study) -> str:
    return (
        f"Intervals are percentile intervals from {RESAMPLES:,} bootstrap samples of subjects "
        f"(seed {study.seed}). Paired tests are two-sided, on each subject's mean difference. "
        "study.json holds all settings."
    )


def _collection(study: Study, tables: Tables) -> Iterator[str]:
    yield data_paragraph(study)
    if ADAPTERS[study.cohort].stretches:
        yield (
            f"Of each record, up to {study.mimic.stretches} stretches of {study.mimic.stretch_s:g} "
            "s were taken: the first in which clean beats cover 85 % of both lead II and the PPG, "
            "and can be paired. Each stretch counts as a record here. They are chosen for their "
            "quality, so the scores do not describe the records as a whole."
        )
    if study.cohort == "mimic3" and tables["included"]["group"].notna().any():
        yield (
            "A record belongs to the admission during which it began, or else to the nearest "
            "within a day."
        )
        if study.mimic.primary_only:
            yield "That admission's primary diagnosis alone gives the group."
        else:
            yield (
                "Of that admission's diagnoses in the table of disease groups, the one of highest "
                "priority gives the group, even if it is not the primary one."
            )


def _design(study: Study, tables: Tables) -> Iterator[str]:
    modes = tables["results"]["mode"].unique()
    yield (
        f"Models were fitted on the first {100 * study.calibration:g} % of a record, its "
        "calibration part, and every mode was scored on the rest."
    )
    yield from (_MODES[mode] for mode in modes)
    if "loso" in modes or "prior_gains" in tables:
        many = tables["included"]["subject"].nunique() > study.folds
        how = f"in up to {study.folds} groups" if many else "one by one"
        yield f"Subjects were left out {how}."
    if study.pool_by != "none":
        yield f"Each {study.pool_by} was pooled apart."
    if (tables["results"]["method"] == "xdjdl").any():
        yield (
            "xdjdl is Zhu's joint dictionary learning, fitted on a bounded random sample of beats. "
            "Where it has seen the subject it can recall their beat, which says nothing of others."
        )
    for name in study.own_methods:
        yield (
            f"{name} is the user's own class. It was fitted on the same calibration parts and "
            "handed only the PPG of each scored part. Its ECG went through the reference's filter."
        )
    if "prior_gains" in tables:
        yield "A short calibration ends where the test part begins. Its prior is the loso model."
    yield (
        "A record that a model refuses stays in the means, as rho 0 and rRMSE 1. The shuffled "
        "baseline is the first method, fed pulse shapes that are shuffled between beats."
    )


def reconstruction_paragraphs(study: Study, tables: Tables) -> list[str]:
    texts = [" ".join(_collection(study, tables))]
    if len(tables["results"]):
        texts.append(" ".join(_design(study, tables)))
        texts += [_PROTOCOLS[name] for name in tables["results"]["protocol"].unique()]
        texts.append(statistics_paragraph(study))
    return texts
