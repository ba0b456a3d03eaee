"""From the channels that a user names to the inputs that must be recorded.

A channel is a recorded one (`P3`), a bipolar pair (`P3-Pz`), or one against a reference that takes every
electrode: the common average (`P3-avg`), the surface Laplacian (`P3-lap`) or REST (`P3-rest`).
"""

from collections.abc import Sequence

import numpy as np

from mindlatch._limits import check_channel_count
from mindlatch.errors import InputError
from mindlatch.recordings.recording import channel_key, find_channel
from mindlatch.recordings.roles import is_scalp_site, is_spare_input
from mindlatch_export.graph import Array, Montage

AVERAGE, LAPLACIAN, REST = "avg", "lap", "rest"


def electrodes_of(recorded: Sequence[str]) -> tuple[str, ...]:
    """The channels that are on the head: those with a scalp site's name, if there are several."""
    sites = tuple(filter(is_scalp_site, recorded))
    return sites if len(sites) > 1 else tuple(name for name in recorded if not is_spare_input(name))


def _rereferencing(reference: str, electrodes: tuple[str, ...]) -> Array:
    if reference == AVERAGE:
        return np.eye(len(electrodes)) - 1 / len(electrodes)
    from mindlatch.methods import head_model

    return (head_model.laplacian if reference == LAPLACIAN else head_model.rest)(electrodes)


def _against_all(site: str, reference: str, recorded: Sequence[str]) -> list[tuple[str, float]]:
    electrodes = electrodes_of(recorded)
    check_channel_count(len(electrodes))
    row = find_channel(site, electrodes)
    if row is None or len(electrodes) < 2:
        raise InputError(
            f"{site}-{reference} needs {site} to be one of several scalp electrodes, and these are "
            f"{', '.join(electrodes)}; choose other `channels`."
        )
    return list(zip(electrodes, _rereferencing(reference, electrodes)[row].tolist(), strict=True))


def _terms(channel: str, recorded: Sequence[str]) -> list[tuple[str, float]]:
    """A recorded name may itself hold a hyphen, so it wins, and then each hyphen is tried in turn."""
    if find_channel(channel, recorded) is None:
        for index in (index for index, character in enumerate(channel) if character == "-"):
            site, reference = channel[:index].strip(), channel[index + 1 :].strip()
            if find_channel(site, recorded) is None:
                continue
            if find_channel(reference, recorded) is not None:
                return [(site, 1.0), (reference, -1.0)]
            if reference.lower() in (AVERAGE, LAPLACIAN, REST):
                return _against_all(site, reference.lower(), recorded)
    return [(channel, 1.0)]


def named_montage(channels: Sequence[str], recorded: Sequence[str]) -> Montage:
    """The weights that make `channels` of the `recorded` ones. Readers refuse an unknown name."""
    check_channel_count(len(channels))
    if not channels or len(set(map(channel_key, channels))) < len(channels):
        raise InputError(f"`channels` '{','.join(channels)}' must name one or more channels, each once.")
    terms = [_terms(channel, recorded) for channel in channels]
    inputs = {channel_key(name): name for sum_ in terms for name, _ in sum_}
    columns = {key: column for column, key in enumerate(inputs)}
    weights = np.zeros((len(channels), len(inputs)))
    for row, sum_ in enumerate(terms):
        for name, weight in sum_:
            weights[row, columns[channel_key(name)]] += weight
        if not weights[row].any():
            raise InputError(f"The pair {channels[row]} is always zero; name two different channels.")
    return Montage(inputs=tuple(inputs.values()), channels=tuple(channels), weights=weights)
