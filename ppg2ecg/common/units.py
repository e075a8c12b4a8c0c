"""The usual symbol of each unit, whatever a file calls it."""

import re
import unicodedata

_VOLT = r"[ _-]?v(ol(ts?)?)?"  # EDF's eight characters cut "microvolts" to "microvol".
_MICRO = "([uμ]|âμ|î1\u20444|micro|mikro|mc)"  # The odd ones are UTF-8 that was read as Latin-1.
_SPELLINGS = {
    "V": _VOLT,
    "mV": f"(m|mill?i){_VOLT}",
    "µV": _MICRO + _VOLT,
    "nV": f"(n|nano){_VOLT}",
    "µS": "microsiemens|μsiemens|usiemens",
    "°C": r"(â?°|deg(rees?)?) ?c(elsius)?|celsius",
    "m/s^2": r"m/\(?s(ec)?(\^|\*\*)?2\)?|m/s/s",
}
_VOLTS = {"V": 1.0, "mV": 1e-3, "µV": 1e-6, "uV": 1e-6, "nV": 1e-9}
_ARBITRARY = re.compile(
    r"|n\.?u\.?|a\.?u\.?|arb.*|(ad[cu]|raw|digital).*|counts?|lsb|bits?|no.?units?|none|n/?a|\W+",
    re.IGNORECASE,
)


def plain_unit(unit: str) -> str:
    """Return "mV" for "millivolts" or "mVolts", and so on. An unknown unit stays as it is."""
    unit = unit.strip()
    if unit in ("uS", "μS"):  # In any other case it is a time.
        return "µS"
    if unit == "uV":  # EDF's and WFDB's own spelling.
        return unit
    folded = unicodedata.normalize("NFKC", unit).lower()
    return next((name for name, spelt in _SPELLINGS.items() if re.fullmatch(spelt, folded)), unit)


def ascii_unit(unit: str) -> str:
    """Spell a unit so that `plain_unit` finds it again in an EDF or a WFDB header."""
    return plain_unit(unit).replace("µ", "u").replace("°", "deg")


def volts(unit: str) -> float | None:
    """Return the volts in one of a unit, or None if it is no voltage."""
    return _VOLTS.get(plain_unit(unit))


def is_ecg_unit(unit: str) -> bool:
    """Whether a unit is a voltage, or says that the scale is arbitrary."""
    return volts(unit) is not None or _ARBITRARY.fullmatch(unit.strip()) is not None
