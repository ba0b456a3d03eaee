"""Arrays saved by NumPy or MATLAB. The samples, and their rate and names, are sought among the variables."""

import logging
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError, MindlatchError
from mindlatch.recordings._archives import GZIP, ZIP, checked_members, open_zip
from mindlatch.recordings._file import File
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import MAX_VALUES, check_size
from mindlatch.recordings.roles import is_named_as_eeg, is_scalp_site, no_eeg, other_kind, words
from mindlatch.recordings.text.columns import RATE_NAME
from mindlatch.recordings.text.reading import read_table
from mindlatch.recordings.text.table import table_of_columns
from mindlatch.recordings.traces import Traces

logger = logging.getLogger(__name__)

Array = NDArray[Any]

_LABELS = re.compile(r"labels?|clab|ch(an(nel)?)? ?(names?|labels?)|channels|electrodes")
_FEWEST_SAMPLES = 16
_DEEPEST_NESTING = 8
_MATLAB_COMPRESSED = 15
_CHUNK_BYTES = 1 << 14


@contextmanager
def _damage_named(file: File, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MindlatchError:
        raise
    except Exception as error:  # each library raises whatever a damaged byte happens to cause
        if re.search("pickle|python objects", str(error), re.IGNORECASE):
            raise InputError(
                f"{file.source} holds pickled objects, which could run code if loaded; save plain numbers."
            ) from error
        raise InputError(f"{file.source} is a damaged or unfinished {kind} file; save it again.") from error


def is_numpy(file: File) -> bool:
    if not file.head.startswith(ZIP):
        return file.head.startswith(b"\x93NUMPY")
    with open_zip(file) as archive:
        return all(name.endswith(".npy") and "/" not in name for name in archive.namelist())


def read_numpy(file: File, hints: Hints) -> Traces:
    with _damage_named(file, "NumPy"):
        if file.head.startswith(ZIP):
            with open_zip(file) as archive:
                _check_bytes(file, sum(member.file_size for member in checked_members(file, archive)))
            with file.on_disk().open("rb") as stream:
                variables = dict(np.load(stream, allow_pickle=False))
        else:
            array = np.load(file.on_disk(), mmap_mode="r", allow_pickle=False)
            variables = {name: array[name] for name in array.dtype.names or ()} or {"data": array}
    return read_variables(file.source, "NumPy array", variables, hints)


def is_matlab(file: File) -> bool:
    """The oldest kind has no mark, only its ending."""
    is_bare = bool(file.head) and not file.text_head and not file.head.startswith((ZIP, GZIP))
    return (file.head[126:128] in (b"IM", b"MI") and file.head.startswith(b"MATLAB")) or (
        is_bare and file.name.endswith(".mat")
    )


def read_matlab(file: File, hints: Hints) -> Traces:
    from scipy.io import loadmat, whosmat

    if file.head.startswith(b"MATLAB 7.3"):
        raise InputError(f"{file.source} is in MATLAB's HDF5 format; save it again with the option '-v7'.")
    with _damage_named(file, "MATLAB"):
        _check_unpacked_size(file)
        for _, shape, _ in whosmat(str(file.on_disk()), appendmat=False):
            check_size(file.source, samples=math.prod(shape), channels=1, rate_hz=None)
        variables = loadmat(str(file.on_disk()), appendmat=False, simplify_cells=True)
    variables = {name: value for name, value in variables.items() if not name.startswith("__")}
    return read_variables(file.source, "MATLAB", variables, hints)


def _check_bytes(file: File, size: int) -> None:
    if size > 8 * MAX_VALUES:
        raise InputError(
            f"{file.source} unpacks to over {8 * MAX_VALUES / 1e6:.0f} MB, which is the limit; "
            "cut it into shorter recordings."
        )


def _check_unpacked_size(file: File) -> None:
    """SciPy unpacks whatever there is, so the compressed variables are measured first."""
    size, order = file.on_disk().stat().st_size, "<" if file.head[126:128] == b"IM" else ">"
    _check_bytes(file, size)
    with file.on_disk().open("rb") as stream:
        stream.seek(128)
        while file.head.startswith(b"MATLAB") and len(tag := stream.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            end, inflater = stream.tell() + length, zlib.decompressobj()
            while kind == _MATLAB_COMPRESSED and (
                chunk := stream.read(min(_CHUNK_BYTES, end - stream.tell()))
            ):
                size += len(inflater.decompress(chunk))
                _check_bytes(file, size)
            stream.seek(end)


def flatten(fields: Mapping[str, Any], depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Each value in nested structures, by its own name. A list of structures gives a list of each field."""
    for name, value in fields.items() if depth < _DEEPEST_NESTING else ():
        is_list = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object)
        items = list(np.ravel(value) if is_list and not isinstance(value, list) else value) if is_list else []
        if isinstance(value, dict):
            yield from flatten(value, depth + 1)
        elif items and all(isinstance(item, dict) for item in items):
            yield from flatten({key: [item.get(key) for item in items] for key in items[0]}, depth + 1)
        elif items and all(isinstance(item, np.ndarray) for item in items):
            yield from ((f"{name} {number}", item) for number, item in enumerate(items, 1))
        else:
            yield name, value


def _as_array(value: object) -> Array:
    try:
        return np.squeeze(np.asarray(value))
    except ValueError:  # rows of several lengths
        return np.empty(0)


def read_variables(source: str, format: str, variables: Mapping[str, Any], hints: Hints) -> Traces:
    """The longest array that may be EEG has the samples, with any others of its length as further columns."""
    arrays = [(name, _as_array(value)) for name, value in flatten(variables)]
    numeric = {name: array for name, array in arrays if array.dtype.kind in "iuf"}
    long = {name: array for name, array in numeric.items() if array.size >= _FEWEST_SAMPLES}
    possible = {name: array for name, array in long.items() if _may_be_eeg(name)}
    if not possible:
        raise no_eeg(source, list(long or variables))
    best = max(possible, key=lambda name: (is_named_as_eeg(name), possible[name].size))
    samples = possible[best]
    if samples.ndim > 2:
        shape = " x ".join(map(str, samples.shape))
        raise InputError(f"{source} holds an array of {shape}; save one trial, as channels by samples.")
    length = max(samples.shape)
    beside = {name: array for name, array in long.items() if array.shape == (length,) and name != best}
    if samples.ndim == 1:
        names, columns = [best, *beside] if beside or is_scalp_site(best) else [], [samples]
    else:
        columns = list(samples if samples.shape[1] == length else samples.T)
        beside = {name: array for name, array in beside.items() if other_kind(name)}
        names = _labels(arrays, len(columns)) or [""] * len(columns) * bool(beside)
        names += list(beside)
    if others := [
        name for name in possible if name != best and name not in beside and possible[name].size >= length
    ]:
        logger.warning(f"{source}: reading the variable '{best}', not {', '.join(others[:8])}.")
    rates = [array for name, array in numeric.items() if RATE_NAME.fullmatch(words(name)) and array.size]
    units = [array for name, array in arrays if words(name) in ("unit", "units") and array.size]
    preamble = "".join(
        f"{title}: {found[0].flat[0]}\n"
        for title, found in (("Sample rate", rates), ("Units", units))
        if found
    )
    return read_table(
        table_of_columns(source, format, names, columns + list(beside.values()), preamble), hints
    )


def _may_be_eeg(name: str) -> bool:
    """A variable's name often says whose samples they are, or of which trial."""
    return not other_kind(re.sub(r"trials?|session|subject|filtered|^samples?$", "", words(name)))


def _labels(arrays: list[tuple[str, Array]], count: int) -> list[str]:
    for name, array in arrays:
        labels = array.ravel().tolist() if _LABELS.fullmatch(words(name)) and array.size == count else []
        if labels and all(isinstance(label, str) for label in labels):
            return [label.strip() for label in labels]
    return []
