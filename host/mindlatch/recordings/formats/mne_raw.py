"""An MNE Raw, and through MNE any format that it reads."""

import importlib.util
from pathlib import Path
from typing import Any

import numpy as np

from mindlatch.errors import InputError, MindlatchError
from mindlatch.recordings.channels import select
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import check_size
from mindlatch.recordings.roles import eeg_places
from mindlatch.recordings.spans import OF_CHANNEL, Span, decode_spans
from mindlatch.recordings.traces import Traces, required_rate

ENDINGS = (
    *(".vhdr", ".ahdr", ".fif", ".fif.gz", ".set", ".gdf", ".cnt", ".mff", ".egi", ".eeg", ".nxe"),
    *(".nedf", ".lay", ".cdt", ".mat", ".data", ".ds", ".ns3", ".mefd"),
)


def is_raw(source: object) -> bool:
    return all(hasattr(source, name) for name in ("get_data", "info", "n_times", "first_time"))


def read_with_mne(path: Path, hints: Hints) -> Traces:
    if importlib.util.find_spec("mne") is None:
        raise InputError(f"{path} is in a format that needs MNE; run pip install 'mindlatch[mne]'.")
    import mne

    try:
        return read_raw(mne.io.read_raw(path, preload=False, verbose="error"), hints, source=str(path))
    except MindlatchError:
        raise
    except Exception as error:  # each of MNE's readers fails in its own way
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"MNE cannot read {path}: {cause}. Export it as EDF.") from error


def read_raw(raw: Any, hints: Hints, *, source: str = "the MNE Raw") -> Traces:
    names, own_hz = list(raw.ch_names), float(raw.info["sfreq"])
    typed = [place for place, kind in enumerate(raw.get_channel_types()) if kind == "eeg"]
    eeg = [place for place in typed if names[place] not in raw.info["bads"]] or eeg_places(names)
    rows = select(source, names, eeg, hints.channels, headset=hints.headset)
    if not rows:
        raise InputError(f"{source} has no EEG channel; choose from {', '.join(names)} with `channels`.")
    check_size(source, samples=int(raw.n_times), channels=len(rows), rate_hz=own_hz)
    values = np.array(raw.get_data(picks=rows, verbose="error"), np.float64)
    spans = []
    for note in raw.annotations:
        start = (note["onset"] - raw.first_time) * own_hz
        texts = [f"{note['description']}{OF_CHANNEL}{name}" for name in note.get("ch_names") or [""]]
        spans += [Span(round(start), round(start + note["duration"] * own_hz), text) for text in texts]
    chosen = [names[row] for row in rows]
    contact = decode_spans(spans, values, chosen)
    return Traces(
        source=source,
        format="MNE",
        values=values,
        rate_hz=required_rate(source, own_hz, hints),
        channels=hints.channels or chosen,
        units=["V"] * len(rows),
        contact=contact,
    )
