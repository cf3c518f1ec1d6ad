"""Factors to SI for the unit labels found in files."""

import re

from basincvm.core.errors import InputError, check_choice, unknown

FOOT = 0.3048


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {label: factor for labels, factor in factors.items() for label in labels.split()}


_FACTORS = {
    "length": _spellings(
        {
            "m meter meters metre metres": 1.0,
            "km kilometer kilometers kilometre kilometres": 1000.0,
            "cm centimeter centimeters centimetre centimetres": 0.01,
            "dm decimeter decimeters decimetre decimetres": 0.1,
            "mm millimeter millimeters millimetre millimetres": 0.001,
            "ft f feet foot internationalfoot internationalfeet": FOOT,
            "ftus usft footus usfeet usfoot ussurveyfoot ussurveyfeet": 1200 / 3937,
            "kft kilofeet 1000ft 1000feet x1000ft thousandfeet thousandsoffeet": 1000 * FOOT,
            "fathom fathoms": 6 * FOOT,
            "01in 1in": FOOT / 120,  # 0.1 in and .1IN, in which logging tools count depth
        }
    ),
    "age": _spellings({"a yr yrs year years": 1.0, "ka kyr": 1e3, "ma myr my": 1e6, "ga gyr": 1e9}),
    "rate": _spellings({"1/s /s s-1 m/s/m (m/s)/m km/s/km ft/s/ft": 1.0, "m/s/km (m/s)/km": 1e-3}),
    "time": _spellings({"s sec second seconds": 1.0, "ms msec millisecond milliseconds": 1e-3}),
    "slowness": _spellings(
        {
            "us/ft us/f usec/ft usec/f uspf us/foot microsec/ft us/feet usft-1": 1e-6 / FOOT,
            "microseconds/ft": 1e-6 / FOOT,
            "us/m usec/m uspm microsec/m": 1e-6,
            "s/m": 1.0,
            "s/km ms/m": 1e-3,
        }
    ),
    "velocity": _spellings(
        {
            "m/s m/sec ms-1 meters/second metres/second meterspersecond metrespersecond": 1.0,
            "km/s km/sec kms-1 kmps kilometers/second kilometerspersecond": 1000.0,
            "ft/s f/s ft/sec fps fts-1": FOOT,
            "kft/s": 1000 * FOOT,
        }
    ),
    "density": _spellings(
        {"kg/m3 k/m3 kgm-3": 1.0, "g/cm3 g/cc g/c3 gm/cc gm/c3 gm/cm3 gr/cc gcm-3 t/m3": 1000.0}
    ),
}


def find_factor(quantity: str, label: str) -> float | None:
    """The factor from `label` to SI, or None if it is no unit of that quantity."""
    plain = re.sub(r"[\s._^*]", "", label.casefold().replace("(us)", "us"))
    plain = plain.replace("\N{GREEK SMALL LETTER MU}", "u").replace("\N{SUPERSCRIPT THREE}", "3")
    return _FACTORS[quantity].get(plain)


def factor(quantity: str, label: str) -> float:
    """The factor from `label` to SI.

    >>> factor("length", "Feet"), factor("density", "G/CC")
    (0.3048, 1000.0)
    """
    found = find_factor(quantity, label)
    if found is None:
        raise InputError(unknown(f"{quantity} unit", label, _FACTORS[quantity]))
    return found


def upward(positive: str) -> float:
    """The sign that turns values counted positive "up" or "down" into elevations."""
    check_choice("value of positive", positive, ["up", "down"])
    return 1.0 if positive == "up" else -1.0
