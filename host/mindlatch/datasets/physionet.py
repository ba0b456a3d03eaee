"""PhysioNet's EEG Motor Movement/Imagery Dataset (eegmmidb): 109 people, 64 channels, 160 Hz."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from mindlatch._files import write_output
from mindlatch._progress import Progress, quiet
from mindlatch.errors import InputError

DEFAULT_URL = "https://physionet.org/files/eegmmidb/1.0.0/"
PEOPLE = 109
CREDIT = (
    "EEG Motor Movement/Imagery Dataset, version 1.0.0: Schalk, McFarland, Hinterberger, Birbaumer and "
    "Wolpaw (2004), from PhysioNet, under the Open Data Commons Attribution License 1.0."
)

# Two minutes of rest, then four tasks three times over.
_TASKS = ("restopen", "restclosed", *("movefist", "imaginefist", "movefistsfeet", "imaginefistsfeet") * 3)
RUNS = len(_TASKS)

_CHECKSUM_LINE = re.compile(r"^([0-9a-fA-F]{64})[ \t]+\*?(?:\./)?(\S+)", re.MULTILINE)
_MAX_FILE_BYTES = 20 * 10**6  # the largest is under 3 MB


def get_physionet(
    folder: str | os.PathLike[str],
    *,
    people: Iterable[int] = range(1, 21),
    runs: Iterable[int] = (1, 2),
    url: str = DEFAULT_URL,
    progress: Progress = quiet,
) -> Path:
    """Download part of PhysioNet's EEG Motor Movement/Imagery Dataset.

    Files are checked against the server's SHA256SUMS.txt. Those already there are kept, a broken download is
    resumed, and the manifest also lists what earlier calls fetched.

    Args:
        folder: Where to put the files and their manifest.
        people: Their numbers, from 1 to 109.
        runs: Their numbers, from 1 to 14. Run 1 is eyes open, and 2 eyes closed.
        url: The folder on a server that holds SHA256SUMS.txt and S001/.
        progress: Called with the file's name, the files done and their total.

    Returns:
        The path of the manifest.

    Raises:
        InputError: A number or `url` is wrong, a download fails or is corrupt, or `folder` cannot be written.
    """
    from mindlatch.datasets.download import fetch_file, fetch_text, has_checksum

    folder, base = Path(folder), url.rstrip("/")
    chosen_runs = _checked("run", runs, RUNS)
    wanted = [_name(person, run) for person in _checked("person", people, PEOPLE) for run in chosen_runs]
    if not re.match(r"https?://", base, re.IGNORECASE):
        raise InputError(f"'{url}' is no web address; give `url` with http:// or https:// in front.")
    listing = fetch_text(f"{base}/SHA256SUMS.txt", max_bytes=_MAX_FILE_BYTES)
    checksums = {name: digest.lower() for digest, name in _CHECKSUM_LINE.findall(listing)}
    if unlisted := [name for name in wanted if name not in checksums]:
        raise InputError(f"{base}/SHA256SUMS.txt has no checksum for {unlisted[0]}; check `url`.")
    try:
        for done, name in enumerate(wanted):

            def report(share: float, name: str = name, done: int = done) -> None:
                progress(name, done + share, len(wanted))

            report(0)
            fetch_file(
                f"{base}/{name}",
                folder / name,
                sha256=checksums[name],
                max_bytes=_MAX_FILE_BYTES,
                report=report,
            )
            report(1)
        rows = [
            f"{name},S{person:03},R{run:02},{task}\n"
            for person in range(1, PEOPLE + 1)
            for run, task in enumerate(_TASKS, 1)
            if (name := _name(person, run)) in wanted or has_checksum(folder / name, checksums.get(name, ""))
        ]
    except OSError as error:
        raise InputError(
            f"Cannot save into {folder}: {error.strerror or error}. Choose another folder."
        ) from error
    write_output(folder / "CREDIT.txt", f"{CREDIT}\n{DEFAULT_URL}\n".encode())
    manifest = "".join(["path,person,session,task\n", *rows]).encode()
    # One that an earlier call wrote holds no line that this one lacks, unless it has been edited.
    lines = set(manifest.splitlines())
    write_output(
        folder / "manifest.csv", manifest, is_own_kind=lambda older: lines >= set(older.splitlines())
    )
    return folder / "manifest.csv"


def _name(person: int, run: int) -> str:
    return f"S{person:03}/S{person:03}R{run:02}.edf"


def _checked(what: str, numbers: Iterable[int], most: int) -> list[int]:
    chosen = set()
    for number in numbers:
        if not 1 <= number <= most:
            raise InputError(f"The dataset has no {what} {number}; choose from 1 to {most}.")
        chosen.add(number)
    if not chosen:
        raise InputError(f"No {what} is chosen; choose from 1 to {most}.")
    return sorted(chosen)
