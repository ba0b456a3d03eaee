"""What several scorers need to know of a cohort or an enrolment.

One threshold serves everybody under a model. So a scorer's scale should not depend on the person, on the
length of their enrolment, or on the size of the cohort.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mindlatch.engines.reference_stages import apply
from mindlatch.methods.base import Session
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array, Stage
from mindlatch_export.stages import Scale

_Number = TypeVar("_Number", bound=np.generic)

# A column that hardly varies holds rounding errors, and must not be magnified to the size of the others.
_LEAST_SPREAD = 2e-3
_MAX_BACKGROUND_ROWS = 3000


def all_rows(sessions: Sequence[Session]) -> Array:
    """The kept windows."""
    return np.concatenate([session.rows() for session in sessions])


def rows_by_person(cohort: Sequence[Session]) -> list[Array]:
    people = dict.fromkeys(session.person for session in cohort)
    return [all_rows([session for session in cohort if session.person == person]) for person in people]


def segment_means(sessions: Sequence[Session]) -> Array:
    """The mean row of each half-overlapping segment of a probe's length, or of a shorter session."""
    segments = (
        rows
        for session in sessions
        for rows in session.probes(DEFAULT_PROBE_SECONDS, every=DEFAULT_PROBE_SECONDS / 2) or [session.rows()]
    )
    return np.array([rows.mean(axis=0) for rows in segments])


def thinned(rows: NDArray[_Number], most: int) -> NDArray[_Number]:
    """At most `most` of the rows, evenly spread."""
    return rows if len(rows) <= most else rows[((np.arange(most) + 0.5) * len(rows) / most).astype(int)]


def gain_of(spread: Array) -> Array:
    return np.asarray(1 / np.maximum(spread, _LEAST_SPREAD))


def standardising(rows: Array) -> Scale:
    """The step that gives each column of `rows` a mean of 0 and a standard deviation of 1."""
    return Scale(centre=rows.mean(axis=0), gain=gain_of(rows.std(axis=0)))


def _tag(person: str) -> int:
    return zlib.crc32(person.encode(errors="replace"))


@dataclass(frozen=True, kw_only=True, eq=False)
class Background(Stage):
    """Rows of the cohort, after `scale`, to set a person against.

    `tags` tell whose each row is, without a name. It is a `Stage` so that the store can keep it.
    """

    scale: Scale
    rows: Array
    tags: NDArray[np.int64]

    def without(self, person: str) -> Array:
        """The rows of everyone else: someone who enrols may be in the cohort too."""
        others = self.tags != _tag(person)
        return self.rows[others] if others.any() else self.rows


def background_of(cohort: Sequence[Session], rows_of: Callable[[Sequence[Session]], Array]) -> Background:
    by_session = [rows_of([session]) for session in cohort]
    tags = np.repeat([_tag(session.person) for session in cohort], [len(rows) for rows in by_session])
    rows = thinned(np.concatenate(by_session), _MAX_BACKGROUND_ROWS)
    scale = standardising(rows)
    return Background(scale=scale, rows=apply(scale, rows), tags=thinned(tags, _MAX_BACKGROUND_ROWS))
