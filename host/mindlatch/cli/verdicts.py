"""Showing a decision, and leaving with its exit code."""

from contextlib import suppress
from dataclasses import asdict
from typing import NoReturn

import typer

from mindlatch.cli.flags import with_flags
from mindlatch.cli.hooks import run_hook
from mindlatch.cli.output import is_watched, note, say, say_json, say_table
from mindlatch.errors import MindlatchError
from mindlatch.verdict import Identification, Outcome, Verdict


def _undecided(answer: Verdict | Identification) -> str:
    if answer.outcome is Outcome.LOCKED:
        return f"Locked out after too many failures. Wait {answer.wait_seconds} s, or run `mindlatch unlock`."
    return f"Try again: {answer.reason}. {with_flags(answer.detail or '')}".rstrip()


def as_dict(answer: Verdict | Identification) -> dict[str, object]:
    return asdict(answer) | {"detail": answer.detail and with_flags(answer.detail)}


def describe(verdict: Verdict) -> str:
    if verdict.outcome in (Outcome.RETRY, Outcome.LOCKED):
        return _undecided(verdict)
    answer = f"Match: this is {verdict.person}" if verdict else f"No match: this is not {verdict.person}"
    if verdict.score is None:
        return f"{answer}, or it was not their code."
    return f"{answer} (score {verdict.score:.3f}, threshold {verdict.threshold:.3f})."


def _show_ranks(identification: Identification) -> None:
    say(f"This is {identification.person}." if identification else "This is nobody who is enrolled.")
    if not identification.candidates:  # people who have a code are not ranked
        return
    say_table(
        ("Rank", "Person", "Score", "Threshold"),
        (
            (candidate.rank, candidate.person, f"{candidate.score:.3f}", f"{candidate.threshold:.3f}")
            for candidate in identification.candidates
        ),
    )


def json_fields(answer: Verdict | Identification) -> dict[str, object]:
    optional = ("reason", "detail", "wait_seconds")
    return {key: value for key, value in as_dict(answer).items() if value is not None or key not in optional}


def advise(answer: Verdict | Identification, seconds: float = 10) -> None:
    """After a rejection on a terminal, give the next step."""
    if answer.outcome is not Outcome.NO_MATCH or not is_watched(as_json=False):
        return
    if answer.person is None:
        note("Next, if you are enrolled: `mindlatch verify` with your name errs less, and says what helps.")
        return
    from mindlatch import people

    with suppress(MindlatchError):
        note(f"Next, if that was you: {with_flags(people.next_step(answer.person, seconds=seconds))}")


def conclude(
    answer: Verdict | Identification, *, as_json: bool, seconds: float = 10, on_match: str | None = None
) -> NoReturn:
    if as_json:
        say_json(json_fields(answer))
    elif isinstance(answer, Verdict):
        say(describe(answer))
    elif answer.outcome in (Outcome.RETRY, Outcome.LOCKED):
        say(_undecided(answer))
    else:
        _show_ranks(answer)
    if not as_json:
        advise(answer, seconds)
    if answer and on_match:
        run_hook("--on-match", on_match, person=answer.person, outcome=answer.outcome)
    raise typer.Exit(answer.outcome.exit_code)
