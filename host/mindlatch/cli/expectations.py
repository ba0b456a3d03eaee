"""Telling the user what error rates to expect of a model or a template."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING

from mindlatch.cli.output import note, say, say_json

if TYPE_CHECKING:
    from mindlatch.recognition.calibration import Calibration
    from mindlatch.recognition.template import Template
    from mindlatch.store import Store


def report_expectations(
    headline: str, facts: Mapping[str, object], calibration: "Calibration", *, as_json: bool
) -> None:
    expectations = calibration.expectations()
    if as_json:
        say_json({**facts, **asdict(calibration), "expectations": expectations})
    else:
        for line in (headline, *expectations):
            say(line)


def warn_of_boards(store: "Store", person: str) -> None:
    for push in store.pushes(person=person):
        note(f"Warning: '{push.device}' still holds the earlier template; update it with `mindlatch push`.")


def report_template(
    store: "Store", headline: str, template: "Template", *, as_json: bool, **more: object
) -> None:
    """Tell of a template that has just been saved."""
    facts = {
        "person": template.person,
        "sessions": len(template.sessions),
        "usable_seconds": template.usable_seconds,
    }
    report_expectations(headline, facts | more, template.calibration, as_json=as_json)
    warn_of_boards(store, template.person)
