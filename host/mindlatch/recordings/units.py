"""The units that EEG is saved in."""

import re

import numpy as np
from numpy.typing import NDArray

from mindlatch.recordings.spectrum import band_amplitude

COUNTS = "counts"
MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}

# The micro sign is one unknown character or two after a trip through the wrong code page.
_SPELLINGS = {
    "V": r"v|volts?",
    "mV": r"mv|milli-?volts?",
    "uV": r"(u|mu|[^\x00-\x7f]{1,2}|\x83\xca|\?)v(olts?)?|mi[ck]ro-?v(olts?)?",
    "nV": r"nv|nano-?volts?",
    COUNTS: r"counts?|adc|lsb|adu",
}
# RMS between 4 and 30 Hz. Units lie a factor of 1000 apart, so at most one of them fits.
_EEG_MICROVOLTS = (1.0, 200.0)
_CHANNELS_TO_JUDGE = 100


def unit_named(text: str) -> str | None:
    """`V`, `mV`, `uV`, `nV` or `counts`, from any usual spelling."""
    word = text.strip()
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, word, re.IGNORECASE)), None)


def are_whole_numbers(values: NDArray[np.float64]) -> bool:
    parts = (row[start : start + 100_000] for row in values for start in range(0, len(row), 100_000))
    with np.errstate(all="ignore"):
        return not any((np.abs(part - np.rint(part)) > 0).any() for part in parts)


def unit_that_fits(values: NDArray[np.float64], rate_hz: float) -> str | None:
    """The unit in which `values` have the amplitude of EEG, if any."""
    rows = values[:: 1 + len(values) // _CHANNELS_TO_JUDGE]
    with np.errstate(all="ignore"):
        amplitudes = [amplitude for row in rows if (amplitude := band_amplitude(row, rate_hz, 4, 30)) > 0]
    if not amplitudes:
        return None
    low, high = _EEG_MICROVOLTS
    typical = float(np.median(amplitudes))
    return next((unit for unit in ("uV", "mV", "V") if low <= typical * MICROVOLTS_PER[unit] <= high), None)


def split_unit(name: str) -> tuple[str, str | None]:
    """`Fp1 (uV)`, `Fp1 [uV]`, `Fp1/uV` and `Fp1_uV` all give `Fp1` and `uV`."""
    parts = re.fullmatch(r"(.+?)(?:\s*[(\[]\s*|[ _/]+(?:in )?|(?=Volts$))([^ _/()\[\]]+)\s*[)\]]?", name)
    unit = unit_named(parts[2]) if parts else None
    return (parts[1], unit) if parts and unit else (name, None)
