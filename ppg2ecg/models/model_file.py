"""The model file: an archive of JSON settings and arrays.

A version fixes the feature columns (`features`) and the beat grid (`beat_grid`) along with the
names below. A change to any of them needs a new version, and a way to run the old files.

Version 2 adds the fallback map, the sessions' offsets, and more of each calibration span. A
version 1 file has none of them, and its maps are applied as they were.
"""

from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields
from typing import Any

import numpy as np

from ppg2ecg import __version__
from ppg2ecg.common.archive import load_archive, save_archive
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError, about
from ppg2ecg.models.beat_grid import LENGTH, N_COEFFICIENTS
from ppg2ecg.models.features import N_FEATURES
from ppg2ecg.models.linalg.dictionaries import Dictionaries
from ppg2ecg.models.linalg.moments import Moments
from ppg2ecg.models.parameters import Parameters
from ppg2ecg.models.predictor import N_CODED, SHAPE_PENALTY, TIMING_PENALTY, Predictor
from ppg2ecg.models.provenance import FittedSpan
from ppg2ecg.models.uncertainty import LEVEL, Uncertainty
from ppg2ecg.signal.filters import ECG_BAND_HZ

VERSION = 2
_KIND = "model"
_LONGEST_DELAY_S = 15.0
_HELD_OUT_SCORES = ("rho", "rrmse", "r_error_ms")
_SHAPES = {
    "centre": (N_FEATURES,),
    "spread": (N_FEATURES,),
    "timing": (N_FEATURES + 1, 1),
    "fallback": (N_FEATURES + 1, 1),
    "shape": (N_FEATURES + 1, N_COEFFICIENTS),
    "premature": (N_FEATURES + 1, N_COEFFICIENTS + 1),
    "band": (LENGTH,),
    "prior.xx": (N_FEATURES, N_FEATURES),
    "prior.xy": (N_FEATURES, 1),
    "prior.yy": (1,),
}


def write_parameters(model: Parameters, path: PathLike) -> None:
    predictor, prior = model.predictor, model.timing_prior
    meta = {
        "notice": f"Its output is an ECG. {model.notice}",
        "written_by": f"ppg2ecg {__version__}",
        "method": model.method,
        "lead": model.lead,
        "units": model.units,
        "settings": {
            "ecg_band_hz": ECG_BAND_HZ,
            "timing_penalty": TIMING_PENALTY,
            "shape_penalty": SHAPE_PENALTY,
            "interval_level": LEVEL,
        },
        "held_out": model.held_out,
        "beat_size": model.beat_size,
        "r_error_s": model.uncertainty.r_error_s,
        "slip_s": model.uncertainty.slip_s,
        "offset_s": model.uncertainty.offset_s,
        "credit": model.credit,
        "prior_beats": prior.n,
        "fitted_on": [asdict(span) for span in model.fitted_on],
        "prior_fitted_on": [asdict(span) for span in model.prior_fitted_on],
    }
    arrays = {name: x for name, x in vars(predictor).items() if isinstance(x, np.ndarray)}
    arrays |= {"band": model.uncertainty.band}
    arrays |= {"prior.xx": prior.xx, "prior.xy": prior.xy, "prior.yy": prior.yy}
    if predictor.dictionaries is not None:
        arrays |= {f"xdjdl.{name}": x for name, x in predictor.dictionaries.to_arrays().items()}
    save_archive(path, kind=_KIND, version=VERSION, meta=meta, arrays=arrays)


def read_parameters(path: PathLike) -> Parameters:
    version, meta, arrays = load_archive(path, kind=_KIND, newest=VERSION)
    with about(path):
        try:
            return _parameters(_from_version_1(meta) if version == 1 else meta, arrays)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"The model is damaged ({error}). Restore it from a copy, or fit it again."
            ) from None


def _from_version_1(meta: Mapping[str, Any]) -> dict[str, Any]:
    """Fill in what version 1 did not store. Its maps held the sessions' delays themselves."""
    unknown = {f.name: f.default for f in fields(FittedSpan) if f.default is not MISSING}
    spans = {k: [unknown | span for span in meta[k]] for k in ("fitted_on", "prior_fitted_on")}
    return {**meta, **spans, "offset_s": 0.0, "credit": ""}


def _number(value: Any, low: float, high: float = 1e15) -> float:
    if not low <= float(value) < high:
        raise ValueError(f"{value} is out of range")
    return float(value)


def _span(entry: Mapping[str, Any]) -> FittedSpan:
    rhythms, rates, share = (entry[key] for key in ("rhythms", "rate_range_bpm", "paired_share"))
    if rates is not None:
        low, high = rates
        rates = _number(low, 0), _number(high, 0)
    return FittedSpan(
        record=str(entry["record"]),
        subject=None if entry["subject"] is None else str(entry["subject"]),
        start_s=_number(entry["start_s"], -1e12),
        end_s=_number(entry["end_s"], -1e12),
        lead=str(entry["lead"]),
        units=str(entry["units"]),
        ppg_fs=_number(entry["ppg_fs"], 1),
        ecg_fs=_number(entry["ecg_fs"], 1),
        beats=int(entry["beats"]),
        premature_beats=int(entry["premature_beats"]),
        delay_s=_number(entry["delay_s"], -_LONGEST_DELAY_S, _LONGEST_DELAY_S),
        beat_size=_number(entry["beat_size"], 1e-100, 1e100),
        follows_clock=bool(entry["follows_clock"]),
        stutter_s=_number(entry["stutter_s"], -0.1, 0.1),
        marks=[[_number(time, -1e12) for time in mark] for mark in entry["marks"]],
        rhythms=None if rhythms is None else tuple(map(str, rhythms)),
        rate_range_bpm=rates,
        paired_share=None if share is None else _number(share, 0, 1.01),
        offset_s=_number(entry["offset_s"], -1e12),
        drift_ppm=_number(entry["drift_ppm"], -1e6),
        started=str(entry["started"]),
        level_s=_number(entry["level_s"], -2 * _LONGEST_DELAY_S, 2 * _LONGEST_DELAY_S),
    )


def _parameters(meta: Mapping[str, Any], arrays: Mapping[str, Any]) -> Parameters:
    def array(name: str) -> Floats:
        values = np.asarray(arrays[name], dtype=np.float64)
        if values.shape != _SHAPES[name] or not (np.abs(values) < 1e30).all():
            raise ValueError(f"{name} has the wrong shape or impossible values")
        return values

    dictionaries = None
    if meta["method"] == "xdjdl":
        dictionaries = Dictionaries.from_arrays(
            {name.removeprefix("xdjdl."): x for name, x in arrays.items()}
        )
        if (len(dictionaries.ppg_mean), len(dictionaries.ecg_mean)) != (
            N_CODED,
            N_COEFFICIENTS + 1,
        ):
            raise ValueError("its dictionaries have the wrong shape")
    if not meta["fitted_on"] or array("spread").min() < 1e-6:
        raise ValueError("its calibration is missing")
    premature = array("premature") if "premature" in arrays else None
    return Parameters(
        method=str(meta["method"]),
        fitted_on=tuple(map(_span, meta["fitted_on"])),
        prior_fitted_on=tuple(map(_span, meta["prior_fitted_on"])),
        held_out={
            name: {key: _number(meta["held_out"][name][key], -2) for key in _HELD_OUT_SCORES}
            for name in ("model", "template", "shuffled")
        },
        predictor=Predictor(
            array("centre"),
            array("spread"),
            array("timing"),
            array("shape"),
            premature,
            dictionaries,
            array("fallback") if "fallback" in arrays else None,
        ),
        uncertainty=Uncertainty(
            _number(meta["r_error_s"], 0, 1e3),
            _number(meta["slip_s"], 0, 1),
            array("band"),
            _number(meta["offset_s"], 0, 1e3),
        ),
        timing_prior=Moments(
            _number(meta["prior_beats"], 1e-6),
            np.zeros(N_FEATURES),
            np.zeros(1),
            *map(array, ("prior.xx", "prior.xy", "prior.yy")),
        ),
        beat_size=_number(meta["beat_size"], 1e-100, 1e100),
        credit=str(meta["credit"]),
    )
