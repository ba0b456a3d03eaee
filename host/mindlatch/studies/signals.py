"""The filtered signal of the development set, for analyses that come before any feature."""

from collections.abc import Iterator, Sequence

import numpy as np

from mindlatch._progress import Progress
from mindlatch.engines.reference import filter_run, unbroken_runs
from mindlatch.methods.base import usable_microvolts
from mindlatch.methods.montages import named_montage
from mindlatch.studies._split import Split
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import Array

_FEWEST_SECONDS = 4
_MOST_SECONDS = 60


def filtered_signals(split: Split, channels: Sequence[str], progress: Progress) -> Iterator[Array]:
    """The start of each file's longest unbroken run, [channels, samples] at `RATE_HZ`, unless it is flat."""
    extractor = split.recipe.extractor(named_montage(channels, split.recorded))
    files = sorted(split.development_only().dataset.entries, key=lambda entry: (entry.person, entry.name))
    for done, file in enumerate(files):
        progress("Reading", done, len(files))
        recording = split.dataset.read(file, extractor.montage.inputs)
        microvolts, front_end = usable_microvolts(recording), extractor.front_end(recording.rate_hz)
        start, stop = max(unbroken_runs(microvolts), key=lambda run: run[1] - run[0], default=(0, 0))
        run = microvolts[:, start:stop][:, : round(_MOST_SECONDS * recording.rate_hz)]
        if front_end.outputs(run.shape[1]) >= _FEWEST_SECONDS * RATE_HZ:
            signal = filter_run(front_end, extractor.montage.weights @ run)
            if np.abs(signal).max(axis=1).min() >= extractor.windowing.flat_uv:
                yield signal
