"""Which of a recording's channels answer to the names that a user or a model asks for."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from mindlatch.errors import InputError
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.recording import Recording, find_channel
from mindlatch.recordings.roles import describes_eeg, eeg_indices, is_scalp_site, no_eeg, unknown_names
from mindlatch_protocol.headsets.catalog import HEADSETS

logger = logging.getLogger(__name__)

# Where makers' own caps put the channels that their files only number.
OPENBCI_SITES = (
    *("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"),
    *("F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4"),
)
UNICORN_SITES = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


def numbered_channels(count: int) -> list[str]:
    return [f"Ch{number}" for number in range(1, count + 1)]


def unique_names(names: Sequence[str]) -> list[str]:
    """Give a blank name its number, and a repeated one a suffix: `EEG`, `EEG#2`."""
    unique: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for number, given in enumerate(names, 1):
        name = stem = given.strip() or f"Ch{number}"
        while name in unique:
            repeats[stem] = repeats.get(stem, 1) + 1
            name = f"{stem}#{repeats[stem]}"
        unique[name] = None
    return list(unique)


def choose_rows(
    source: str,
    names: Sequence[str],
    wanted: Sequence[str],
    *,
    headset: str | None = None,
    usual_sites: Sequence[str] = (),
) -> list[int]:
    """The index among `names` of each wanted channel.

    Where names differ, channels are paired in order, but only if there are as many as are wanted and no pair
    is of two scalp sites. `usual_sites` is where the maker's own cap puts each channel.
    """
    found = [find_channel(name, names) for name in wanted]
    rows = [row for row in found if row is not None]
    if len(rows) == len(wanted):
        return rows
    if headset and len(HEADSETS[headset].channels) == len(names) and not any(map(is_scalp_site, names)):
        fixed = [
            row for name in wanted if (row := find_channel(name, HEADSETS[headset].channels)) is not None
        ]
        if len(fixed) == len(wanted):
            return fixed
    assumed = [row for name in wanted if (row := find_channel(name, usual_sites[: len(names)])) is not None]
    if len(assumed) != len(wanted) and _pair_in_order(names, wanted, found):
        assumed = list(range(len(names)))
    if len(assumed) == len(wanted):
        pairs = ", ".join(f"{names[row]} for {name}" for row, name in zip(assumed, wanted, strict=True))
        logger.warning(f"Taking {pairs}; that holds only if the electrodes were in the same places.")
        return assumed
    missing = [name for name, row in zip(wanted, found, strict=True) if row is None]
    if any(map(is_scalp_site, names)):
        raise _no_channel(source, missing, names)
    raise InputError(
        f"{source} has no channel {', '.join(missing)}; say with `channels` which of {', '.join(names)} "
        f"to take for {', '.join(wanted)}, in that order."
    )


def _no_channel(source: str, missing: Sequence[str], names: Sequence[str]) -> InputError:
    return InputError(
        f"{source} has no channel {', '.join(missing)}, only {', '.join(names)}; "
        "give a recording that has it, or check `channels`."
    )


def _pair_in_order(names: Sequence[str], wanted: Sequence[str], found: Sequence[int | None]) -> bool:
    return len(names) == len(wanted) and all(
        row == index or (row is None and not (is_scalp_site(name) and is_scalp_site(other)))
        for index, (name, other, row) in enumerate(zip(names, wanted, found, strict=True))
    )


def select(
    source: str,
    names: Sequence[str],
    eeg: Sequence[int],
    hints: Hints,
    *,
    types: Sequence[str] = (),
    headset: str | None = None,
    usual_sites: Sequence[str] = (),
) -> list[int]:
    """The signals to read: those at `eeg`, unless `hints` name some. Any may be had by its own name."""
    wanted = hints.channels or ()
    named = [index for name in wanted if (index := find_channel(name, names)) is not None]
    if wanted and len(named) == len(wanted):
        return named
    if not eeg:
        raise no_eeg(source, names, types)
    if not wanted:
        return list(eeg)
    eeg_names = [names[index] for index in eeg]
    # Any other name that the file lacks is a slip, and must not be paired with some channel.
    if unknown := [name for name in wanted if find_channel(name, names) is None and not describes_eeg(name)]:
        raise _no_channel(source, unknown, eeg_names)
    rows = choose_rows(source, eeg_names, wanted, headset=headset or hints.headset, usual_sites=usual_sites)
    return [eeg[row] for row in rows]


def select_signals(
    source: str,
    names: Sequence[str],
    types: Sequence[str],
    hints: Hints,
    *,
    headset: str | None = None,
    usual_sites: Sequence[str] = (),
) -> list[int]:
    """`select`, for formats that list their signals. What is left out on its name alone is mentioned."""
    eeg = eeg_indices(names, types)
    if eeg and not hints.channels and (unknown := unknown_names(names, types)):
        logger.warning(f"Leaving out {', '.join(unknown)}, which are not named as EEG; see `channels`.")
    return select(source, names, eeg, hints, types=types, headset=headset, usual_sites=usual_sites)


def match_channels(recording: Recording, wanted: Sequence[str]) -> Recording:
    """Fit a recording to a model's channels.

    Channels that name no scalp site stand in by position, with a warning. One site never stands in
    for another.

    Args:
        recording: The signal.
        wanted: The model's channels, in any usual spelling.

    Returns:
        These channels alone, in this order and under these names.

    Raises:
        InputError: The recording lacks one of them.
    """
    if recording.channels_chosen and len(recording.channels) < len(wanted):
        raise InputError(
            f"`channels` names only {', '.join(recording.channels)}, but {', '.join(wanted)} are needed; "
            f"name {len(wanted)} channels, or leave it out."
        )
    source = (
        f"The choice of `channels` from {recording.source}" if recording.channels_chosen else recording.source
    )
    rows = choose_rows(source, recording.channels, wanted, headset=recording.headset)
    whole = rows == list(range(len(recording.channels)))
    microvolts = recording.microvolts if whole else recording.microvolts[rows]
    return replace(recording, microvolts=microvolts, channels=tuple(wanted), channels_chosen=False)
