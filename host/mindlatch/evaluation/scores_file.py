"""Every trial as a CSV file that bob.bio reads."""

import csv
import io
import os
import re
from functools import lru_cache
from pathlib import Path

from mindlatch._files import write_output
from mindlatch.evaluation.result import Evaluation

COLUMNS = (
    "bio_ref_subject_id",
    "probe_subject_id",
    "score",
    "bio_ref_session",
    "probe_path",
    "probe_start_s",
    "fold",
    "outcome",
    "probe_template_id",  # what bob.bio.base 8 calls the next
    "probe_key",
)

_HEADER_START = ",".join(COLUMNS[:8]).encode()  # the columns that every release has written

# Names that already begin with apostrophes get one more, so that two names never become one.
_FORMULA = re.compile(r"['\s]*[=+\-@\t\r\uff1d\uff0b\uff0d\uff20]")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?")


@lru_cache(maxsize=4096)
def as_text(name: str) -> str:
    """`name`, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{name}" if _FORMULA.match(name) and not _SIGNED_NUMBER.fullmatch(name) else name


def write_scores(evaluation: Evaluation, path: str | os.PathLike[str]) -> None:
    """Write a CSV file with one row per trial. A refused trial has the score `nan` and the outcome `retry`.

    Args:
        evaluation: What `evaluate` returned.
        path: Where to write. An older score file is replaced, and any other file is moved aside.

    Raises:
        InputError: The file cannot be written.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    writer.writerows(
        (
            as_text(trial.reference.person),
            as_text(trial.probe.person),
            trial.score,
            as_text(trial.reference.session),
            as_text(trial.probe.path),
            f"{trial.probe.start_s:.10g}",
            as_text(trial.fold),
            trial.outcome,
            *2 * [as_text(f"{trial.probe.path}@{trial.probe.start_s:.10g}")],
        )
        for trial in evaluation.trials()
    )
    content = text.getvalue().encode(errors="backslashreplace")
    write_output(Path(path), content, is_own_kind=lambda older: older.startswith(_HEADER_START))
