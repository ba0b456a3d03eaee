"""A manifest: a table with a row for each recording, saved by hand or by any spreadsheet."""

import csv
import io
import logging
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mindlatch.datasets.dataset import Entry
from mindlatch.errors import InputError
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.roles import words
from mindlatch.recordings.text.cells import is_missing, parse_number
from mindlatch.recordings.text.dialect import is_comment
from mindlatch.recordings.text.encoding import LEGACY_ENCODING, detect_encoding, is_text

logger = logging.getLogger(__name__)

_COLUMNS = {
    "path": r"path|file|file ?(name|path)",
    "person": r"person|(person|subject|participant)( ?id)?",
    "session": r"session( ?id)?",
    "task": r"task",
    "fold": r"fold",
    "rate": r"rate( hz)?",
    "units": r"units?",
    "headset": r"headset",
    "channels": r"channels?",
}
_MAX_BYTES = 50 * 10**6
_MOST_TITLE_LINES = 50
_FILES_TO_TRY = 200
_WESTERN_MARKS = "\u00a0\u00aa\u00b0\u00b5\u00ba\u2013\u2019"
_ACCENTS = re.compile(r"[^\x00-\x7f]{3}")
_CODE_PAGES = (
    *(LEGACY_ENCODING, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp850", "cp866", "koi8_r", "mac_roman", "cp932", "euc_jp", "gbk", "cp950", "cp949"),
)

Row = tuple[int, dict[str, str]]


def read_manifest(path: Path, hints: Hints) -> list[Entry]:
    """`hints` fill in what neither a row nor its file says."""
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES or not is_text(content):
        raise _not_a_manifest(path)
    encoding = detect_encoding(content)
    if encoding == LEGACY_ENCODING:
        encoding = _code_page(path, content)
    rows = _rows(path, content.decode(encoding, errors="replace"))
    notes = {line for line, cells in rows if not cells["person"] and not _names_a_file(path.parent, cells)}
    if notes:
        logger.warning(f"Line {min(notes)} of {path} names no person and no file; such lines are left out.")
        rows = [row for row in rows if row[0] not in notes]
    if not rows:
        raise InputError(f"{path} lists no recording; add a row for each under its header.")
    if "session" not in rows[0][1]:
        logger.warning(f"{path} has no session column, so each person's files count as one session.")
    entries = []
    for line, cells in rows:
        try:
            entries.append(_entry(path.parent, cells, hints))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from error
    return entries


def _names_a_file(folder: Path, cells: dict[str, str]) -> bool:
    """A total or a footnote names none."""
    return bool(cells["path"] and _find(folder, cells["path"]))


def _not_a_manifest(path: Path) -> InputError:
    return InputError(f"{path} is no manifest; give a CSV file with the columns path, person and session.")


def _code_page(path: Path, content: bytes) -> str:
    """A file does not name its code page, but only the right one spells the files that it lists."""

    def rows_in(encoding: str) -> list[Row]:
        return _rows(path, content.decode(encoding, errors="replace"), warn=False)

    def files_spelt(encoding: str) -> int:
        names = [cells["path"] for _, cells in rows_in(encoding) if not cells["path"].isascii()]
        return sum(_find(path.parent, name) is not None for name in names[:_FILES_TO_TRY])

    encoding = max(_CODE_PAGES, key=files_spelt)
    if not files_spelt(encoding):
        for line, cells in rows_in(encoding):
            labels = [cells.get(name, "") for name in ("path", "person", "session", "task")]
            if cells["person"] and not all(map(_looks_western, labels)):
                raise InputError(
                    f"{path}, line {line}: a name is in a legacy code page, and nothing tells which; "
                    "save the file as UTF-8 ('CSV UTF-8' in Excel)."
                )
    logger.warning(f"{path} is not UTF-8 and is read as {encoding}; save it as UTF-8 if names look wrong.")
    return encoding


def _looks_western(text: str) -> bool:
    """Read in Western Europe's code page, other scripts become symbols, or words of accents alone."""
    foreign = [character for character in text if not character.isascii()]
    are_letters = all(letter in _WESTERN_MARKS or "\u00c0" <= letter <= "\u017e" for letter in foreign)
    parts = re.findall(r"[^\W\d_]{2,}", text)
    return are_letters and all(re.search("[A-Za-z]", word) and not _ACCENTS.search(word) for word in parts)


def _rows(path: Path, text: str, *, warn: bool = True) -> list[Row]:
    lines = io.StringIO(re.sub("[\ufeff\u200b\0\x1a]", "", text), newline=None).readlines()
    try:
        start, delimiter, indices = _find_header(path, lines)
        reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
        table = [(start + 1 + reader.line_num, [_clean(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise _not_a_manifest(path) from error
    table = [(line, row) for line, row in table if any(row) and _indices(row) != indices]
    table = [(line, row) for line, row in table if not is_comment(row[0]) or _find(path.parent, row[0])]
    is_unfinished = len(table) > 1 and table[-1][0] == len(lines) and not lines[-1].endswith("\n")
    if is_unfinished and len(table[-1][1]) < min(len(row) for _, row in table[:-1]):
        line, _ = table.pop()
        if warn:
            logger.warning(f"Line {line} of {path} is cut off, and is left out.")
    return [
        (line, {name: row[index] if index < len(row) else "" for name, index in indices.items()})
        for line, row in table
    ]


def _clean(cell: str) -> str:
    """Spreadsheets keep leading zeros by writing `="007"`."""
    return re.sub(r'^="(.*)"$', r"\1", cell.strip())


def _indices(header: list[str]) -> dict[str, int]:
    """The column of each name. Of several that could be it, the one spelt as ours wins, then the first."""
    names = [words(cell.strip("#% ")) for cell in header]
    found = {
        name: [index for index, other in enumerate(names) if re.fullmatch(form, other)]
        for name, form in _COLUMNS.items()
    }
    return {name: names.index(name) if name in names else found[name][0] for name in found if found[name]}


def _headers(lines: list[str]) -> Iterator[tuple[int, str, dict[str, int]]]:
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in ",;\t|":
            yield (
                number,
                delimiter,
                _indices(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])),
            )


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, dict[str, int]]:
    best = max(_headers(lines), key=lambda header: len(header[2]), default=None)
    if best is None or len(best[2]) < 2:
        raise _not_a_manifest(path)
    for name in ("path", "person"):
        if name not in best[2]:
            raise InputError(f"{path} has no {name} column; its header needs path, person and session.")
    return best


def _find(folder: Path, name: str) -> Path | None:
    """The file called `name`, whichever system wrote its separators and composed its accents."""
    for spelling in (name, name.replace("\\", "/")):
        for form in (
            spelling,
            unicodedata.normalize("NFC", spelling),
            unicodedata.normalize("NFD", spelling),
        ):
            if os.path.exists(path := folder / os.path.expanduser(form)):
                return path
    return None


def _entry(folder: Path, cells: dict[str, str], hints: Hints) -> Entry:
    for name in ("path", "person", "session"):
        if cells.get(name) == "":
            raise InputError(f"the {name} is blank; fill it in.")
    path = _find(folder, cells["path"])
    if path is None:
        raise InputError(f"there is no file {cells['path']}; give its path from the manifest's folder.")
    fold = cells.get("fold", "")
    return Entry(
        path=path,
        name=cells["path"],
        person=_label(cells["person"]),
        session=_label(cells.get("session", "1")),
        task=_label(cells.get("task", "")),
        # Beside blank cells, pandas and spreadsheets turn fold 1 into 1.0.
        fold=None if is_missing(fold) else re.sub(r"^(\d+)[.,]0+$", r"\1", fold),
        hints=_row_hints(cells, hints),
    )


def _label(cell: str) -> str:
    return unicodedata.normalize("NFC", " ".join(cell.split()))


def _row_hints(cells: dict[str, str], hints: Hints) -> Hints:
    cells = {name: cell for name, cell in cells.items() if not is_missing(cell)}
    rate, channels = cells.get("rate"), cells.get("channels")
    own = Hints.checked(
        channels=[name.strip() for name in re.split("[,;|+]", channels) if name.strip()]
        if channels
        else None,
        rate_hz=parse_number(rate.lower().removesuffix("hz"), decimal_comma=True) if rate else None,
        units=cells.get("units"),
        headset=cells.get("headset"),
    )
    return replace(
        hints,
        channels=own.channels,
        rate_hz=own.rate_hz or hints.rate_hz,
        units=own.units or hints.units,
        headset=own.headset or hints.headset,
    )
