"""The commands that change a stored template: `sessions`, `rebuild` and `rename`."""

from dataclasses import asdict
from typing import Annotated

import typer

from mindlatch.cli import options
from mindlatch.cli.expectations import report_template, warn_of_boards
from mindlatch.cli.output import say, say_json, say_table


def sessions(
    person: options.Person,
    drop: Annotated[int | None, typer.Option(metavar="N", help="Erase this session.")] = None,
    as_json: options.Json = False,
) -> None:
    """List a person's sessions, or drop one.

    \b
    Examples:
      mindlatch sessions ada
      mindlatch sessions ada --drop 2
    """
    from mindlatch import people
    from mindlatch.store import Store

    with Store() as store:
        if drop is not None:
            people.drop_session(person, drop, store=store)
            warn_of_boards(store, person)
        listed = people.list_sessions(person, store=store)
    if as_json:
        say_json({"person": person, "sessions": [asdict(session) for session in listed], "dropped": drop})
        return
    if drop is not None:
        say(f"Dropped session {drop}.")
    rows = ((each.number, each.added or "unknown", round(each.usable_seconds)) for each in listed)
    say_table(("Session", "Added", "Usable seconds"), rows)


def rebuild(
    person: options.Person,
    model: options.ModelName = None,
    no_model: Annotated[bool, typer.Option("--no-model", help="Move the person to no model at all.")] = False,
    as_json: options.Json = False,
) -> None:
    """Make a template again from its stored sessions, with no new recording.

    This brings a template from an older release up to date, or moves it to another model.

    \b
    Examples:
      mindlatch rebuild ada
      mindlatch rebuild ada --model mw
    """
    from mindlatch import people
    from mindlatch.store import Store

    with Store() as store:
        template = people.rebuild(person, model=model, no_model=no_model, store=store)
        report_template(store, f"Rebuilt '{template.person}'.", template, as_json=as_json)


def rename(
    person: options.Person,
    name: Annotated[str, typer.Argument(help="The new name.")],
    as_json: options.Json = False,
) -> None:
    """Rename a person. Their code, their log and their copies on boards go with them.

    \b
    Example:
      mindlatch rename ada "Ada Lovelace"
    """
    from mindlatch.store import Store

    with Store() as store:
        store.rename_person(person, name)
    if as_json:
        say_json({"person": name, "was": person})
    else:
        say(f"Renamed '{person}' to '{name}'.")
