"""The default recipe: spectra and wave shapes, compared along the axes that tell people apart.

docs/research/accuracy.md says what each part is worth.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from weakref import WeakKeyDictionary

import numpy as np

from mindlatch.engines.reference_stages import apply, unit_rows
from mindlatch.methods._segments import segments
from mindlatch.methods.base import FittedScorer, Recipe, Scorer, Session
from mindlatch.methods.default_features import Layout, SpectrumAndShape, outlier_limits
from mindlatch.methods.settings import require_between
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array, Step, Windowing
from mindlatch_export.stages import Cosine, FencedCosine, Mean, Project, SoftMean

_MAX_SEGMENTS = 60  # a session; more would only let a long one outweigh the rest
_TINY_VARIANCE = 1e-8
_PRIOR_SESSIONS = 2  # how many sessions' worth of belief that sessions differ as segments do
_DRIFT_WEIGHT = 0.75
_LEAST_RATIO = 0.1  # of variance between people to within them: no axis is written off on a small cohort
_AXIS_DECAY = 1.75
_CENTRE_PULL = 2  # in people: the weight of the enrolled person in the centre that they are seen from
_OWN_NOISE_WEIGHT = 0.15
_OWN_PRIOR_SEGMENTS = 4
_SCORE_SLOPE = 0.4  # spreads scores of up to about 5 standard deviations over a cosine's range
_MAX_FITTED_CHANNELS = 32  # a fit takes their cube, so more are averaged in this many groups

# By channels: the score that about 6% of strangers reach in 10 s, where the cohort is five people.
_USUAL_THRESHOLDS = {1: 0.635, 2: 0.68, 3: 0.76, 4: 0.76}

# Calibration fits on each session many times.
_POOLED: WeakKeyDictionary[Session, dict[float, Array]] = WeakKeyDictionary()


def layout_of(session: Session) -> Layout | None:
    """None unless the session has the default features."""
    width = max(windows.features.shape[1] for windows in session.recordings)
    return Layout.of(session.extractor, width)


def _pooling(session: Session) -> Step:
    """A soft mean is for logarithms, which another recipe's features may not be."""
    return Mean() if layout_of(session) is None else SoftMean()


def pooled_segments(session: Session, seconds: float = DEFAULT_PROBE_SECONDS) -> Array:
    """One row for each segment of the session, as a probe of that length would give it."""
    known = _POOLED.setdefault(session, {})
    if seconds not in known:
        pooling, probes = _pooling(session), segments(session, seconds, most=_MAX_SEGMENTS)
        known[seconds] = np.concatenate([apply(pooling, rows) for rows in probes])
    return known[seconds]


def whitened(axes: Array, deviations: Array) -> Array:
    """The axes, shortened where a person's own rows deviate: say, between eyes open and closed.

    This whitens by the identity plus the deviations' scatter along the axes.
    """
    _, sizes, directions = np.linalg.svd(deviations @ axes, full_matrices=False)
    return np.asarray(axes - (axes @ directions.T * (1 - (1 + sizes**2) ** -0.5)) @ directions)


def _shrunk(covariance: Array, share: float) -> Array:
    return (1 - share) * covariance + share * np.diag(np.diag(covariance))


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedAxes(FittedScorer):
    """`axes` [features, axes] maps a row, less the cohort's `centre`, to where people are compared.

    There, a probe's length through `spread` [axes, few] is how widely it scores against other people, and
    `noise` is the variance of one person along an average axis.
    """

    centre: Array
    axes: Array
    spread: Array
    noise: float
    people: int

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        by_session = [pooled_segments(session) for session in sessions]
        own, mean = np.concatenate(by_session), np.mean([rows.mean(axis=0) for rows in by_session], axis=0)
        # A small cohort's centre is off, and from there all strangers would look alike.
        centre = self.centre + (mean - self.centre) * _CENTRE_PULL / (self.people + _CENTRE_PULL)
        weight = _OWN_NOISE_WEIGHT / self.noise / (len(own) + _OWN_PRIOR_SEGMENTS)
        axes = whitened(self.axes, (own - mean) * np.sqrt(weight))
        direction = unit_rows((mean - centre) @ axes)
        # The mean of several sessions is more typical, so it shares more of that error with strangers.
        slope = _SCORE_SLOPE / (1 + (1 - 1 / len(sessions)) / self.people)
        # The cosine to the first column rises with the likeness to the person over the spread of likenesses.
        matrix = axes @ np.column_stack([slope * direction, self.spread])
        reference = np.eye(1, matrix.shape[1])
        layout = layout_of(sessions[0])
        if layout is None:
            return Mean(), Project(centre=centre, matrix=matrix), Cosine(references=reference)
        weights, limits = outlier_limits(layout, own)
        return (
            SoftMean(),
            Project(centre=centre, matrix=np.hstack([matrix, weights])),
            FencedCosine(references=reference, limits=limits - centre @ weights),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class WeightedAxes(Scorer):
    """Regularised discriminant axes, and a cosine that is scaled by how the probe scores against the cohort.

    The shrinkages say how far each covariance is drawn toward a simpler one: of segments within a session,
    of sessions within a person, and of people. `max_axes` bounds a template's size.
    """

    stretch_shrinkage: float = 0.15
    session_shrinkage: float = 0.15
    people_shrinkage: float = 0.8
    max_axes: int = 16

    def __post_init__(self) -> None:
        for name in ("stretch_shrinkage", "session_shrinkage", "people_shrinkage"):
            require_between(name, getattr(self, name), 0.01, 1)
        require_between("max_axes", self.max_axes, 1, 64)

    def fit(self, cohort: Sequence[Session]) -> FittedAxes:
        pooled = [pooled_segments(session) for session in cohort]
        firsts = [segments(session, DEFAULT_PROBE_SECONDS, most=1)[0] for session in cohort]
        sessions = np.array([rows.mean(axis=0) for rows in pooled])
        _, owner, counts = np.unique(
            [each.person for each in cohort], return_inverse=True, return_counts=True
        )
        people = np.zeros((len(counts), sessions.shape[1]))
        np.add.at(people, owner, sessions / counts[owner, None])
        centre = people.mean(axis=0)
        sessions, people = sessions - centre, people - centre
        layout = layout_of(cohort[0])
        basis = None if layout is None else layout.grouping(_MAX_FITTED_CHANNELS)
        if basis is not None:
            sessions, people = sessions @ basis, people @ basis
            pooled, firsts = [rows @ basis for rows in pooled], [rows @ basis for rows in firsts]

        within = self._within(pooled, firsts)
        drifts = sessions - people[owner]
        drift = (drifts.T @ drifts + _PRIOR_SESSIONS * within) / (
            len(sessions) - len(people) + _PRIOR_SESSIONS
        )
        noise = _shrunk(within, self.stretch_shrinkage) + _DRIFT_WEIGHT * _shrunk(
            drift, self.session_shrinkage
        )
        # A few dozen people show many chance correlations. Believe those of features that also move together
        # within a session, of which there are thousands of examples.
        coupling = within**2 / np.outer(np.diag(within), np.diag(within))
        between = people.T @ people / max(1, len(people) - 1)
        between *= 1 - self.people_shrinkage * (1 - coupling)

        whitening = np.linalg.inv(np.linalg.cholesky(noise)).T
        ratios, rotation = np.linalg.eigh(whitening.T @ between @ whitening)
        ratios = np.maximum(ratios, 0) + _LEAST_RATIO
        variances = ratios / (1 + ratios) ** _AXIS_DECAY
        axes = whitening @ rotation * np.sqrt(variances)
        return FittedAxes(
            centre=centre,
            axes=axes if basis is None else basis @ axes,
            spread=self._spread(sessions @ axes, variances * (1 + ratios)),
            noise=float(variances.mean()),
            people=len(people),
        )

    def usual_threshold(self, session: Session) -> float | None:
        if layout_of(session) is None or astuple(self) != astuple(WeightedAxes()):
            return None
        return _USUAL_THRESHOLDS.get(len(session.extractor.montage.channels))

    @staticmethod
    def _within(pooled: Sequence[Array], firsts: Sequence[Array]) -> Array:
        """The covariance of segments. Sessions of one segment show none, so their windows set a floor."""
        deviations = np.concatenate([rows - rows.mean(axis=0) for rows in pooled])
        within = deviations.T @ deviations / len(deviations)
        floor = np.mean([rows.var(axis=0) / len(rows) for rows in firsts], axis=0) + _TINY_VARIANCE
        return np.asarray(within + np.diag(np.maximum(floor - np.diag(within), 0)))

    def _spread(self, sessions: Array, expected: Array) -> Array:
        """The main axes of where others lie: half as the cohort's `sessions` do, half as `expected`."""
        directions = unit_rows(sessions)
        covariance = (directions.T @ directions / len(directions) + np.diag(expected / expected.sum())) / 2
        variances, vectors = np.linalg.eigh(covariance)
        return np.asarray((vectors * np.sqrt(variances))[:, -self.max_axes :])


DEFAULT = Recipe(
    name="default",
    features=(SpectrumAndShape(),),
    scorer=WeightedAxes(),
    windowing=Windowing(gate_uv=SpectrumAndShape.gate_uv),
)
