"""What to measure the channels against (Altahat, chapter 5; La Rocca et al., 3.1).

Unlike the paper: the same sites throughout, with no new selection for each montage.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from mindlatch._extras import library
from mindlatch._names import printable
from mindlatch._progress import Progress, quiet
from mindlatch.errors import InputError
from mindlatch.evaluation.figures import COLOURS, GREY
from mindlatch.methods import head_model
from mindlatch.methods.montages import AVERAGE, LAPLACIAN, REST, electrodes_of, named_montage
from mindlatch.recordings.recording import find_channel
from mindlatch.studies._split import Choice, DatasetSource, Split, prepare_split
from mindlatch.studies.channels import BOARD_CHANNELS
from mindlatch.studies.signals import filtered_signals
from mindlatch.studies.study import Study, Table, best_of, conclude
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array

_ACROSS, _ALONG = 0, 1  # the axes of a map of the head
_IN_LINE = 1.5  # times as far along an axis as off it


def _flat_map(electrodes: tuple[str, ...]) -> dict[str, Array]:
    """The head from above, as caps are drawn: a radius is the angle from the crown."""
    right, forward, up = head_model.directions(electrodes).T
    bearing = np.arctan2(forward, right)
    indices = np.arccos(up)[:, None] * np.c_[np.cos(bearing), np.sin(bearing)]
    return dict(zip(electrodes, indices, strict=True))


def bipolar_pairs(sites: Sequence[str], electrodes: tuple[str, ...], axis: int) -> tuple[str, ...]:
    """Pair each site with the nearer of its two neighbours along `axis`. No pair is made twice."""
    indices = _flat_map(electrodes)
    pairs: list[tuple[str, str]] = []
    for site in sites:
        neighbours: dict[bool, str] = {}
        for other in sorted(indices, key=lambda other: float(np.linalg.norm(indices[other] - indices[site]))):
            offset = indices[other] - indices[site]
            if abs(offset[axis]) > _IN_LINE * abs(offset[1 - axis]):
                neighbours.setdefault(bool(offset[axis] > 0), other)
        pairs += [(site, other) for other in neighbours.values() if (other, site) not in pairs][:1]
    return tuple("-".join(pair) for pair in pairs)


def _spreads_uv(split: Split, reference: str, progress: Progress) -> dict[str, float]:
    """Each electrode's standard deviation against `reference`: the median over files, quietest first."""
    electrodes = electrodes_of(split.recorded)
    signals = filtered_signals(split, [f"{name}-{reference}" for name in electrodes], progress)
    if not (spreads := [signal.std(axis=1) for signal in signals]):
        return {}
    return dict(
        sorted(zip(electrodes, np.median(spreads, axis=0).tolist(), strict=True), key=lambda at: at[1])
    )


def _draw_spreads(spreads_uv: Mapping[str, float], reference: str, axes: Axes) -> None:
    colours = [COLOURS[2]] + [GREY] * (len(spreads_uv) - 1)
    axes.bar(list(map(printable, spreads_uv)), list(spreads_uv.values()), color=colours)
    axes.set(
        title="The quietest electrode is a candidate reference", ylabel=f"SD against {reference}, \u00b5V"
    )
    axes.tick_params(axis="x", labelrotation=90 * (len(spreads_uv) > 24))
    axes.grid(axis="x", visible=False)


def _sites(split: Split, channels: Sequence[str]) -> list[str]:
    """`channels` as the files spell them."""
    electrodes = electrodes_of(split.recorded)
    if len(electrodes) < 2:
        raise InputError(
            f"{split.dataset.name} has one electrode, and so no other montage; record two or more."
        )
    rows = [find_channel(name, electrodes) for name in named_montage(channels, split.recorded).channels]
    if None in rows:
        raise InputError(
            f"{channels[rows.index(None)]} is no electrode of {split.dataset.name}; "
            f"choose `channels` from {', '.join(electrodes)}."
        )
    return [electrodes[row] for row in rows if row is not None]


def study_montages(
    dataset: DatasetSource,
    *,
    channels: Sequence[str],
    recipe: str = "default",
    probe_seconds: float = DEFAULT_PROBE_SECONDS,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Study:
    """Try channels as recorded, and against each kind of reference.

    Args:
        dataset: A `Dataset`, or the path of its folder or manifest.
        channels: The electrodes to measure.
        recipe: A recipe's name, or a TOML file of settings.
        probe_seconds: The length of a probe.
        jobs: How many processes to use, or -1 for one per core.
        progress: Called with the step, the amount done and the total.

    Returns:
        The comparison, and the advice for `train`.

    Raises:
        InputError: An argument is wrong, the `papers` extra is missing, or the dataset is too small.
    """
    library("mne")
    split = prepare_split(dataset, channels, recipe=recipe, probe_seconds=probe_seconds, jobs=jobs)
    sites, electrodes = _sites(split, channels), electrodes_of(split.recorded)

    def against(reference: str) -> tuple[str, ...]:
        return tuple(f"{site}-{reference}" for site in sites if site != reference)

    montages = {
        "as recorded": tuple(sites),
    }
    if len(electrodes) > 2:  # the average of two is their bipolar pair over again
        montages["common average"] = against(AVERAGE)
    findings = []
    try:
        montages["bipolar, front to back"] = bipolar_pairs(sites, electrodes, _ALONG)
        montages["bipolar, side to side"] = bipolar_pairs(sites, electrodes, _ACROSS)
        for label, reference in (("Laplacian", LAPLACIAN), ("REST", REST)):
            montages[label] = named_montage(against(reference), split.recorded).channels
    except InputError as error:
        findings.append(f"Some montages were left out. {error}")
    neutral = REST if "REST" in montages else AVERAGE
    spreads_uv = _spreads_uv(split, neutral, progress)
    if spreads_uv:
        montages["least-variance reference"] = against(next(iter(spreads_uv)))

    choices = [
        Choice(label=label, channels=names, recipe=split.recipe) for label, names in montages.items() if names
    ]
    needs = [len(named_montage(choice.channels, split.recorded).inputs) for choice in choices]
    table = Table(
        title=f"Montages. A board takes up to {BOARD_CHANNELS} electrodes",
        header=("Montage", "--channels", "Electrodes"),
        rows=[
            (each.label, ",".join(each.channels), str(count))
            for each, count in zip(choices, needs, strict=True)
        ],
    )
    tried = split.attempt_all(choices, jobs=jobs, progress=progress)
    if (needed := needs[tried.index(best_of(tried))]) > BOARD_CHANNELS:
        findings.append(f"The advised montage takes {needed} electrodes, so it runs on a computer only.")
    return conclude(
        "montages",
        split,
        tried,
        findings=findings,
        tables=[table],
        charts=[partial(_draw_spreads, spreads_uv, "REST" if neutral == REST else "average")]
        * bool(spreads_uv),
    )
