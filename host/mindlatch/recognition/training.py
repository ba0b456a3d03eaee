"""Fitting a recipe on a cohort, or on one person alone."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from joblib import Parallel, delayed

from mindlatch._progress import Progress, quiet
from mindlatch.datasets import Dataset, Entry, load_dataset
from mindlatch.engines.reference import Windows
from mindlatch.errors import InputError, SignalError
from mindlatch.methods.base import Recipe, Session, extract_recording
from mindlatch.methods.default_alone import LENIENT_THRESHOLD, fit_alone
from mindlatch.methods.montages import named_montage
from mindlatch.methods.recipes import load_recipe
from mindlatch.recognition.calibration import PROBE_LENGTHS, Calibration, calibrate
from mindlatch.recognition.model import Model, Source
from mindlatch.recordings import check_usable
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Extractor, Montage

logger = logging.getLogger(__name__)

DEFAULT_FMR = 0.05
MIN_COHORT = 4  # two to fit on, and two to try against each other

_MAX_FMR = 0.5
_SAMPLED_FILES = 5
_MAX_WARNINGS = 5


def check_fmr(fmr: float) -> None:
    if not 0 < fmr <= _MAX_FMR:
        raise InputError(
            f"`fmr={fmr:g}` is not a usable share of tries; give one above 0 and up to {_MAX_FMR}, "
            "such as 0.05 for 5%."
        )


def check_jobs(jobs: int) -> None:
    if jobs == 0:
        raise InputError("`jobs=0` would do no work; give 1 or more, or -1 for every core.")


def _check_people(count: int) -> None:
    if count < MIN_COHORT:
        raise InputError(
            f"The cohort has usable signal from {count} {'person' if count == 1 else 'people'}, and a model "
            f"needs {MIN_COHORT} or more; add people, or enrol without a model."
        )


def _in_order(dataset: Dataset) -> list[Entry]:
    return sorted(dataset.entries, key=lambda entry: (entry.person, entry.session, entry.name))


def _commonest(sources: Sequence[Source]) -> Source:
    return max(dict.fromkeys(sources), key=lambda source: sum(map(source.is_like, sources)))


def prepare_extractor(dataset: Dataset, recipe: Recipe, channels: Sequence[str]) -> tuple[Extractor, Source]:
    """The recipe's extractor for these channels of the dataset, and what most of it was recorded on."""
    entries = _in_order(dataset)
    if not entries:
        raise InputError(f"The dataset {dataset.name} lists no recordings; add some to its manifest.")
    try:
        recorded: Sequence[str] = dataset.read(entries[0]).channels
    except InputError:  # some files can only be read by channel, such as an EDF of several rates
        recorded = channels
    montage = named_montage(channels, recorded)
    sampled = entries[:: max(1, len(entries) // _SAMPLED_FILES)]
    recordings = (dataset.read(entry, montage.inputs) for entry in sampled)
    sources = [Source.of(recording) for recording in recordings]
    return recipe.extractor(montage), _commonest(sources)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Extracted:
    entry: Entry
    source: Source
    windows: Windows


def _extract(dataset: Dataset, entry: Entry, extractor: Extractor) -> _Extracted | str:
    """The entry's features, or why it has none."""
    recording = dataset.read(entry, extractor.montage.inputs)
    try:
        check_usable(recording)
    except SignalError as error:
        return f"Leaving out {entry.name}: {error.reason}."
    windows = extract_recording(extractor, recording)
    if not len(windows):
        return f"Leaving out {entry.name}: its {recording.seconds:.3g} s hold too little usable signal."
    source = Source.of(recording)
    return _Extracted(entry=entry, source=source, windows=windows)


def _warn(messages: Sequence[str]) -> None:
    for message in messages[:_MAX_WARNINGS]:
        logger.warning(message)
    if len(messages) > _MAX_WARNINGS:
        logger.warning(f"The same goes for {len(messages) - _MAX_WARNINGS} more.")


def _copies(files: Sequence[_Extracted]) -> list[str]:
    """Files are known by their first window, so a copy that was cut short is found too."""
    seen: dict[bytes, Entry] = {}
    messages = []
    for file in files:
        fingerprint = (
            file.windows.features[0].astype("f4").tobytes() + file.windows.peaks_uv[:1].astype("f4").tobytes()
        )
        first, entry = seen.get(fingerprint), file.entry
        if first is None:
            seen[fingerprint] = entry
        else:
            messages.append(
                f"{first.name} (person {first.person}) and {entry.name} (person {entry.person}) hold "
                "the same samples. A duplicate skews thresholds and error rates: remove one."
            )
    return messages


def _mixed_sources(files: Sequence[_Extracted]) -> list[str]:
    if not files:
        return []
    usual = _commonest([file.source for file in files])
    odd = [file for file in files if not file.source.is_like(usual)]
    if not odd:
        return []
    return [
        f"Most files are from {usual}, but not {len(odd)} of them, such as {odd[0].entry.name} "
        f"({odd[0].source}). Headsets are easier to tell apart than people, so the error rates will flatter."
    ]


def extract_sessions(
    dataset: Dataset, extractor: Extractor, *, jobs: int = 1, progress: Progress = quiet
) -> list[Session]:
    """The features of every session, by person and name. Unusable files are left out, with a warning."""
    check_jobs(jobs)
    entries = _in_order(dataset)
    progress("Reading", 0, len(entries))
    results: list[_Extracted | str] = []
    for result in Parallel(n_jobs=jobs, prefer="threads", return_as="generator")(
        delayed(_extract)(dataset, entry, extractor) for entry in entries
    ):
        results.append(result)
        progress("Reading", len(results), len(entries))
    files = [result for result in results if isinstance(result, _Extracted)]
    _warn([result for result in results if isinstance(result, str)])
    _warn(_copies(files))
    _warn(_mixed_sources(files))
    grouped: dict[tuple[str, str], list[Windows]] = {}
    for file in files:
        grouped.setdefault((file.entry.person, file.entry.session), []).append(file.windows)
    return [
        Session(person=person, name=name, extractor=extractor, recordings=tuple(recordings))
        for (person, name), recordings in grouped.items()
    ]


def fit_model(
    recipe: Recipe,
    cohort: Sequence[Session],
    source: Source,
    *,
    fmr: float = DEFAULT_FMR,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Model:
    """Fit the scorer and its thresholds on features that are already extracted."""
    check_fmr(fmr)
    check_jobs(jobs)
    _check_people(len({session.person for session in cohort}))
    cohort = sorted(cohort, key=lambda session: (session.person, session.name))
    return Model(
        recipe=recipe.name,
        extractor=cohort[0].extractor,
        scorer=recipe.scorer.fit(cohort),
        calibration=calibrate(recipe.scorer, cohort, fmr=fmr, jobs=jobs, progress=progress),
        source=source,
    )


def train(
    dataset: Dataset | str | Path,
    *,
    channels: Sequence[str] | None = None,
    recipe: Recipe | str = "default",
    fmr: float = DEFAULT_FMR,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Model:
    """Fit a recipe on a cohort, and set its thresholds.

    Args:
        dataset: A `Dataset`, or what `load_dataset` takes.
        channels: Those to use, up to 512, such as "Fp1" or the pair "Fp1-Fp2". Needed if there are several.
        recipe: A `Recipe`, or what `load_recipe` takes.
        fmr: The share of strangers' tries that may match.
        jobs: How many threads to use; -1 for one per core.
        progress: Called with the step, how much of it is done, and its total.

    Returns:
        The model. Its `calibration` has the error rates to expect.

    Raises:
        InputError: An argument is wrong, a file cannot be read, or under four people have usable signal.
    """
    check_fmr(fmr)
    recipe = load_recipe(recipe)
    dataset = dataset if isinstance(dataset, Dataset) else load_dataset(dataset)
    channels = [dataset.only_channel()] if channels is None else channels
    extractor, source = prepare_extractor(dataset, recipe, channels)
    if (shortest := math.ceil(extractor.windowing.length / RATE_HZ + 1)) > DEFAULT_PROBE_SECONDS:
        logger.warning(
            f"This recipe's windows do not fit a {DEFAULT_PROBE_SECONDS} s probe, so the rates given for one "
            f"do not hold. Verify with `seconds={shortest}` or more."
        )
    cohort = extract_sessions(dataset, extractor, jobs=jobs, progress=progress)
    return fit_model(recipe, cohort, source, fmr=fmr, jobs=jobs, progress=progress)


def default_extractor(montage: Montage) -> Extractor:
    """The extractor for an enrolment that has no model."""
    return load_recipe("default").extractor(montage)


def train_alone(sessions: Sequence[Session], source: Source, *, fmr: float = DEFAULT_FMR) -> Model:
    """A model for one person with no cohort, from their own variation. `sessions` are `default_extractor`'s.

    No stranger is measured, so `fmr` only makes the threshold stricter or laxer: it is not calibrated.
    """
    check_fmr(fmr)
    if not any(len(windows) for session in sessions for windows in session.recordings):
        raise SignalError(
            "There is no usable signal to enrol from; record 10 s or more.", "too little signal"
        )
    scorer, thresholds = fit_alone(sessions, PROBE_LENGTHS, fmr=fmr)
    return Model(
        recipe="default",
        extractor=sessions[0].extractor,
        scorer=scorer,
        calibration=Calibration(
            thresholds=thresholds,
            lenient_thresholds={
                seconds: min(LENIENT_THRESHOLD, usual) for seconds, usual in thresholds.items()
            },
            calibrated=False,
            target_fmr=fmr,
        ),
        source=source,
    )
