"""The commands that look after the store: `list`, `delete`, `log`, `backup` and `restore`."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from mindlatch.cli import completion, options
from mindlatch.cli.output import note, say, say_json, say_table
from mindlatch.errors import InputError, StoreError


def _contents() -> dict[str, list[dict[str, Any]]]:
    from mindlatch.recognition.template import warn_if_outdated
    from mindlatch.store import Store

    def model_facts(name: str) -> dict[str, Any]:
        try:
            model = store.model(name)
        except StoreError as error:
            note(f"Warning: {error}")
            return {"name": name, "recipe": None, "channels": (), "people": None}
        return {
            "name": name,
            "recipe": model.recipe,
            "channels": model.channels,
            "people": model.calibration.people,
        }

    def person_facts(facts: dict[str, Any]) -> dict[str, Any]:
        name, has_code = facts.pop("person"), facts.pop("has_code")
        facts = {"name": name, **facts, "code": has_code}  # last, since scripts count the table's columns
        try:
            template = store.template(name)
        except StoreError as error:
            note(f"Warning: {error}")
            return facts | {"cohort_too_small": False, "needs_rebuild": False}
        warn_if_outdated(template)
        too_small = template.calibrated and not template.calibration.supported
        return facts | {
            "calibrated": template.calibrated and not too_small,
            "cohort_too_small": too_small,
            "needs_rebuild": template.needs_rebuild,
        }

    with Store() as store:
        return {
            "people": [person_facts(asdict(enrolment)) for enrolment in store.enrolments()],
            "models": [model_facts(name) for name in store.models()],
            "devices": [
                {
                    "name": device.name,
                    "port": device.port,
                    "board": device.board,
                    "headset": device.headset,
                    "people": [push.person for push in store.pushes(device.name)],
                }
                for device in store.devices()
            ],
        }


def _cell(value: object) -> object:
    match value:
        case None | []:
            return "-"
        case bool():
            return "yes" if value else "no"
        case float():
            return round(value)
        case list() | tuple():
            return ", ".join(value)
    return value


def list_(as_json: options.Json = False) -> None:
    """List the people, models and paired boards.

    \b
    Example:
      mindlatch list --json
    """
    contents = _contents()
    if as_json:
        say_json(contents)
        return
    for person in contents["people"]:
        del person["needs_rebuild"]  # a warning has said so
        if person.pop("cohort_too_small"):
            person["calibrated"] = "small cohort"
    titles = {"people": "Person", "models": "Model", "devices": "Device"}
    tables = [(titles[kind], rows) for kind, rows in contents.items() if rows]
    if not tables:
        say("Nothing is stored yet. Start with `mindlatch demo`, or `mindlatch enrol`.")
    for index, (title, rows) in enumerate(tables):
        if index:
            say()
        header = [title if key == "name" else key.replace("_", " ").capitalize() for key in rows[0]]
        say_table(header, ([_cell(value) for value in row.values()] for row in rows))


def delete(
    person: Annotated[
        str | None, typer.Argument(help="The person to erase.", autocompletion=completion.people)
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            "--model", metavar="MODEL", help="Erase this model instead.", autocompletion=completion.models
        ),
    ] = None,
    port: options.Port = None,
    as_json: options.Json = False,
) -> None:
    """Erase a person from the store and from every board, or erase a model.

    A board that is out of reach erases its copy at its next connection. Backups and exported files are
    not touched.

    \b
    Examples:
      mindlatch delete ada
      mindlatch delete --model mw
    """
    unreached: list[str] = []
    if person is not None and model is None:
        from mindlatch.people import delete_person

        unreached = delete_person(person, port=port)
    elif model is not None and person is None:
        from mindlatch.store import Store

        with Store() as store:
            store.delete_model(model)
    else:
        raise InputError("Name one thing to delete: a person, or a model with --model.")
    for device in unreached:
        note(f"Warning: '{device}' is out of reach; it will erase its copy at its next connection.")
    if as_json:
        say_json({"deleted": person or model, "pending_devices": unreached})
    else:
        say(f"Deleted '{person or model}'.")


def log(
    last: Annotated[int, typer.Option(metavar="N", min=1, help="How many events to show.")] = 50,
    as_json: options.Json = False,
) -> None:
    """Show the enrolments, pairings and verdicts so far.

    \b
    Example:
      mindlatch log --last 10
    """
    from mindlatch.store import Store

    with Store() as store:
        events = [asdict(event) for event in store.events(last=last)]
    if as_json:
        say_json({"events": events})
    else:
        header = ("Time (UTC)", "Event", "Person", "Device", "Outcome")
        say_table(header, ([_cell(value) for value in event.values()] for event in events))


def backup(
    file: Annotated[str, typer.Argument(help="The file to write.")], as_json: options.Json = False
) -> None:
    """Copy the whole store to one file.

    It holds the templates and the boards' keys, unencrypted, and only you can read it.

    \b
    Example:
      mindlatch backup mindlatch.backup
    """
    from mindlatch.store import backup_store

    backup_store(file)
    if as_json:
        say_json({"backup": file})
    else:
        say(f"Wrote {file}. It holds templates and keys: keep it safe.")


def restore(
    file: Annotated[str, typer.Argument(help="A file that `mindlatch backup` wrote.")],
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite a store that is not empty.")] = False,
    as_json: options.Json = False,
) -> None:
    """Make the store what it was at a backup.

    \b
    Example:
      mindlatch restore mindlatch.backup --replace
    """
    from mindlatch.store import restore_store

    restore_store(file, replace=replace)
    if as_json:
        say_json({"restored": file})
    else:
        say(f"Restored {file}.")
