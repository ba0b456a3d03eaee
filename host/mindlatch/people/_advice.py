"""What a person can expect of their template, and what would improve it."""

from mindlatch._names import quoted
from mindlatch.recognition.enrolment import ADVISED_SECONDS
from mindlatch.store.store import Store, given_or_default
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS

_ADVISED_DAYS = 3
_ADVISED_PROBE_SECONDS = 30


def expectations(person: str, *, store: Store | None = None) -> list[str]:
    """Say how often strangers will match a person, and how often they will be turned away.

    Args:
        person: Their name.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        Plain sentences. The template's `calibration` has the numbers.

    Raises:
        InputError: The person is unknown.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        template = store.template(person)
    lines = template.calibration.expectations()
    if template.code is not None:
        lines.append("That is for the EEG alone, at its usual threshold. A match also takes the blink code.")
    return lines


def next_step(person: str, *, seconds: float = DEFAULT_PROBE_SECONDS, store: Store | None = None) -> str:
    """Advise a person who was turned away.

    It rests on the template alone, so it tells a stranger nothing of their try. It never advises a laxer
    threshold or trying until a match comes.

    Args:
        person: Their name.
        seconds: The length of the probe that failed.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The step that helps most, in a sentence or two.

    Raises:
        InputError: The person is unknown.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        template = store.template(person)
    name = quoted(template.person)
    days = {(session.added or session.name)[:10] for session in template.sessions}
    if template.needs_rebuild:
        return f"First bring the template up to date, with `mindlatch rebuild {name}`."
    if template.code is not None:
        return f"Check that your blinks are read right, with `mindlatch code practise {name}`."
    if template.usable_seconds < ADVISED_SECONDS:
        return f"The enrolment is short. Add two minutes with `mindlatch enrol {name}`."
    if len(days) < _ADVISED_DAYS:
        return f"EEG changes from day to day. Add today and a few more days, with `mindlatch enrol {name}`."
    if template.from_cohort and seconds < _ADVISED_PROBE_SECONDS:
        return (
            f"A longer probe errs less: keep your eyes closed, and give `seconds={_ADVISED_PROBE_SECONDS}`."
        )
    return f"EEG alone often fails its owner. Add a blink code, with `mindlatch code set {name}`."
