"""An MNE Raw, and through MNE any format that it reads."""

import importlib.util
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mindlatch._names import quoted
from mindlatch.errors import InputError, MindlatchError
from mindlatch.recordings._archives import GZIP, ZIP
from mindlatch.recordings._file import File
from mindlatch.recordings._finding import MNE_ENDINGS
from mindlatch.recordings._reports import apply_reports
from mindlatch.recordings.channels import select_signals
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import check_size
from mindlatch.recordings.spans import OF_CHANNEL, Span, decode_spans
from mindlatch.recordings.traces import Traces, required_rate

_TEXT_ENDINGS = (".vhdr", ".ahdr", ".lay", ".nedf")  # headers that point to binary samples
# The ending of a file that is only a part, and those of the headers that may lie beside it.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".dat": (".vhdr", ".lay"),
    ".seg": (".vhdr",),
    ".fdt": (".set",),
}


def is_raw(source: object) -> bool:
    return all(hasattr(source, name) for name in ("get_data", "info", "n_times", "first_time"))


def is_for_mne(file: File) -> bool:
    if file.name.endswith((*_TEXT_ENDINGS, ".fdt")) or _header_beside(file):
        return True
    return file.name.endswith(MNE_ENDINGS) and not file.text_head and not file.head.startswith((ZIP, GZIP))


def _header_beside(file: File) -> Path | None:
    endings = _HEADERS.get(Path(file.name).suffix, ())
    paths = (file.on_disk().with_suffix(case) for ending in endings for case in (ending, ending.upper()))
    return next(filter(Path.is_file, paths), None)


def read_with_mne(file: File, hints: Hints) -> Traces:
    source, path = file.source, _header_beside(file) or file.on_disk()
    header = _HEADERS.get(path.suffix.lower(), [""])[0]
    # Nihon Kohden's .eeg stands alone, and starts with the name of its amplifier.
    if header and not (header == ".vhdr" and file.head.startswith((b"EEG-", b"QI-", b"DAE-"))):
        raise InputError(f"{source} holds bare samples; put its header, {path.stem}{header}, beside it.")
    if importlib.util.find_spec("mne") is None:
        raise InputError(
            f"{source} is in a format that needs MNE; run pip install {quoted('mindlatch[mne]')}."
        )
    import mne

    try:
        return read_raw(mne.io.read_raw(path, preload=False, verbose="error"), hints, source=source)
    except MindlatchError:
        raise
    except Exception as error:  # each of MNE's readers fails in its own way
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"MNE cannot read {source}: {cause}. Export it as EDF.") from error


def _in_own_unit(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.round(values * 1e6, 3) if np.fmax.reduce(np.abs(values)) < 0.1 else values


def read_raw(raw: Any, hints: Hints, *, source: str = "the MNE Raw") -> Traces:
    names, own_hz, types = list(raw.ch_names), float(raw.info["sfreq"]), raw.get_channel_types()
    sound = ["bad" if name in raw.info["bads"] else kind for name, kind in zip(names, types, strict=True)]
    rows = select_signals(source, names, sound if "eeg" in sound else types, hints)
    check_size(source, samples=int(raw.n_times), channels=len(rows), rate_hz=own_hz)
    stop = int(min(raw.n_times, hints.samples_to_read(own_hz)))

    def read(picks: list[int]) -> NDArray[np.float64]:
        return np.array(raw.get_data(picks=picks, stop=stop, verbose="error"), np.float64)

    values = read(rows)
    spans = []
    for note in raw.annotations:
        start = (note["onset"] - raw.first_time) * own_hz
        texts = [f"{note['description']}{OF_CHANNEL}{name}" for name in note.get("ch_names") or [""]]
        spans += [Span(round(start), round(start + note["duration"] * own_hz), text) for text in texts]
    chosen = [names[row] for row in rows]
    # MNE takes the flags and grades of an EDF for microvolts.
    reported = apply_reports(values, names, chosen, lambda row: _in_own_unit(read([row])[0]))
    contact = decode_spans(spans, values, chosen)
    return Traces(
        source=source,
        format="MNE",
        values=values,
        rate_hz=required_rate(source, own_hz, hints),
        channels=hints.channels or chosen,
        units=["V"] * len(rows),
        contact=reported if contact is None else contact,
    )
