"""Signals in which a headset or its app reports on the EEG beside them: contact, and made-up samples."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from mindlatch.recordings.recording import Contact
from mindlatch.recordings.roles import words

Values = NDArray[np.floating]

_NO_CONTACT = 200  # a MindWave's poor-signal value
_INTERPOLATED = r"(eeg )?interpolated?"
_POOR_SIGNAL = r"poor( ?sig(nal)?)?( ?(level|quality|value))?"
_QUALITY = r"(sig(nal)? ?)?quality|signal ?(level|strength)"  # of these, only 200 has a sure meaning
_WORN = r"headband ?on|touching ?forehead"
# One report for each electrode, and the range that means that it is off the skin: Emotiv's, and a Muse's.
_PER_CHANNEL = {"cq": (-0.25, 0.25), "hsi": (3.5, np.inf)}


def _named(form: str, names: Sequence[str]) -> int | None:
    return next((index for index, name in enumerate(names) if re.fullmatch(form, words(name))), None)


def _per_channel(prefix: str, names: Sequence[str], channels: Sequence[str]) -> list[int]:
    indices = {words(name): index for index, name in enumerate(names)}
    return [indices[report] for name in channels if (report := f"{prefix} {words(name)}") in indices]


def report_indices(names: Sequence[str], channels: Sequence[str]) -> list[int]:
    """The signals that `apply_reports` will ask for."""
    found = [_named(form, names) for form in (_INTERPOLATED, _POOR_SIGNAL, _QUALITY, _WORN)]
    found += [index for prefix in _PER_CHANNEL for index in _per_channel(prefix, names, channels)]
    return [index for index in found if index is not None]


def apply_reports(
    values: NDArray[np.float64], names: Sequence[str], channels: Sequence[str], read: Callable[[int], Values]
) -> NDArray[np.uint8] | None:
    """Turn the made-up samples of `values` into gaps, and return the contact if any signal reports it.

    `read` gives one of the signals called `names`, as long as `values`. `channels` name the rows of `values`.
    """
    if (index := _named(_INTERPOLATED, names)) is not None:
        flags = read(index)
        values[:, flags > np.fmin.reduce(flags, initial=0.25)] = np.nan
    for prefix, (low, high) in _PER_CHANNEL.items():
        indices = _per_channel(prefix, names, channels)
        if indices and all(_stays_within(read(index), low, high) for index in indices):
            return np.full(values.shape[1], Contact.NONE, np.uint8)
    if (index := _named(_POOR_SIGNAL, names)) is not None:
        reports = read(index)
        return _contact(reports, is_off=reports == _NO_CONTACT, is_poor=reports != 0)
    if (index := _named(_WORN, names)) is not None:
        reports = read(index)
        return _contact(reports, is_off=reports == 0)
    if (index := _named(_QUALITY, names)) is not None and np.fmax.reduce(read(index)) == _NO_CONTACT:
        return _contact(read(index), is_off=read(index) == _NO_CONTACT)
    return None


def _stays_within(reports: Values, low: float, high: float) -> bool:
    return bool(low <= np.fmin.reduce(reports) and np.fmax.reduce(reports) <= high)


def _contact(
    reports: Values, *, is_off: NDArray[np.bool_], is_poor: NDArray[np.bool_] | None = None
) -> NDArray[np.uint8] | None:
    """Some apps fill a report's cell only once a second; it speaks of the rows before it."""
    levels = np.full(len(reports), Contact.GOOD, np.uint8)
    if is_poor is not None:
        levels[is_poor] = Contact.POOR
    levels[is_off] = Contact.NONE
    is_reported = np.isfinite(reports)
    if is_reported.all() or not is_reported.any():
        return levels if is_reported.any() else None
    reported = np.flatnonzero(is_reported)
    return np.repeat(levels[reported], np.diff(reported[:-1], prepend=-1, append=len(reports) - 1))
