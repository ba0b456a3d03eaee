"""Telling the user what error rates to expect of a model or a template."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING

from mindlatch.cli.output import say, say_json

if TYPE_CHECKING:
    from mindlatch.recognition.calibration import Calibration


def report_expectations(
    headline: str, facts: Mapping[str, object], calibration: "Calibration", *, as_json: bool
) -> None:
    expectations = calibration.expectations()
    if as_json:
        say_json({**facts, **asdict(calibration), "expectations": expectations})
    else:
        for line in (headline, *expectations):
            say(line)
