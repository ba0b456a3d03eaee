"""References that need the shape of the head, from MNE.

Each is linear, so passing an identity matrix through MNE once gives weights that need no MNE afterwards.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from mindlatch._extras import library
from mindlatch.errors import InputError
from mindlatch.recordings.recording import channel_key
from mindlatch_export.graph import Array

FEWEST_ELECTRODES = 4

_RADIUS_M = 0.095
_SOURCE_SPACING_MM = 15.0
_NO_SOURCES_WITHIN_MM = 30.0  # of the centre, where a spherical model is singular


@lru_cache(maxsize=1)
def _sites() -> dict[str, Array]:
    """The 10-05 sites as directions from the centre of the head: right, forward, up."""
    channels = library("mne").channels
    name = "colin27_1005" if "colin27_1005" in channels.get_builtin_montages() else "standard_1005"
    indices = channels.make_standard_montage(name).get_positions()["ch_pos"]
    points = np.array(list(indices.values()))
    centre = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], (points**2).sum(axis=1))[0][:3]
    return {channel_key(site): (at - centre) / np.linalg.norm(at - centre) for site, at in indices.items()}


def directions(electrodes: tuple[str, ...]) -> Array:
    """Where each electrode lies on a unit sphere."""
    if unknown := [name for name in electrodes if channel_key(name) not in _sites()]:
        raise InputError(
            f"Nothing says where {', '.join(unknown)} lie on the head; name channels by their 10-05 sites."
        )
    return np.array([_sites()[channel_key(name)] for name in electrodes])


def _identity(electrodes: tuple[str, ...], *, purpose: str) -> Any:
    """An MNE recording in which sample i is one volt on electrode i alone."""
    mne = library("mne")
    if len(electrodes) < FEWEST_ELECTRODES:
        raise InputError(
            f"{purpose} needs {FEWEST_ELECTRODES} electrodes or more and there are {len(electrodes)}; "
            "use a bipolar pair instead."
        )
    indices = dict(zip(electrodes, _RADIUS_M * directions(electrodes), strict=True))
    raw = mne.io.RawArray(np.eye(len(indices)), mne.create_info(list(indices), 1.0, "eeg"), verbose="error")
    return raw.set_montage(mne.channels.make_dig_montage(indices, coord_frame="head"), verbose="error")


@lru_cache(maxsize=8)
def laplacian(electrodes: tuple[str, ...]) -> Array:
    """The spherical-spline surface Laplacian. Each row's largest weight is 1, to stay in microvolts."""
    density = library("mne").preprocessing.compute_current_source_density(
        _identity(electrodes, purpose="A Laplacian"), sphere=(0, 0, 0, _RADIUS_M), verbose="error"
    )
    weights = density.get_data()
    return np.asarray(weights / np.abs(weights).max(axis=1, keepdims=True))


@lru_cache(maxsize=8)
def rest(electrodes: tuple[str, ...]) -> Array:
    """Yao's reference at infinity, from a grid of sources in a layered sphere."""
    mne, raw = library("mne"), _identity(electrodes, purpose="REST")
    head = mne.make_sphere_model((0, 0, 0), _RADIUS_M, verbose="error")
    sources = mne.setup_volume_source_space(
        sphere=head, pos=_SOURCE_SPACING_MM, exclude=_NO_SOURCES_WITHIN_MM, verbose="error"
    )
    forward = mne.make_forward_solution(raw.info, trans=None, src=sources, bem=head, verbose="error")
    return np.asarray(raw.set_eeg_reference("REST", forward=forward, verbose="error").get_data())
