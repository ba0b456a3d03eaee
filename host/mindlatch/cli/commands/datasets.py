"""`mindlatch datasets`."""

import re
from collections.abc import Iterator
from typing import Annotated

import typer

from mindlatch._names import quoted
from mindlatch.cli import options
from mindlatch.cli.output import progress_bar, say, say_json
from mindlatch.errors import InputError

app = typer.Typer(rich_markup_mode=None)


@app.callback()
def datasets() -> None:
    """Download public EEG, to try Mindlatch without a headset.

    \b
    Example:
      mindlatch datasets get physionet --people 1-20 --runs 1,2 --out physionet
    """


@app.command()
def get(
    name: Annotated[str, typer.Argument(help="The dataset: physionet.")],
    people: Annotated[
        str, typer.Option(metavar="LIST", help="People from 1 to 109, such as 1-10,42.")
    ] = "1-20",
    runs: Annotated[
        str, typer.Option(metavar="LIST", help="Runs: 1 eyes open, 2 eyes closed, 3 to 14 motor tasks.")
    ] = "1,2",
    out: Annotated[str, typer.Option(metavar="FOLDER", help="Where the files go.")] = "physionet",
    url: Annotated[
        str | None,
        typer.Option(
            "--url",
            metavar="URL",
            envvar="MINDLATCH_PHYSIONET_URL",
            help="The base URL of a mirror: the folder that holds SHA256SUMS.txt and S001/.",
        ),
    ] = None,
    json: options.Json = False,
) -> None:
    """Download a dataset with checksums, and write its manifest. Run it again to resume.

    A run of rest takes 1.3 MB, and any other about 2.6 MB.

    \b
    Example:
      mindlatch datasets get physionet --people 1-20 --runs 1,2 --out physionet
    """
    from mindlatch.datasets import get_physionet, load_dataset
    from mindlatch.datasets.physionet import CREDIT, DEFAULT_URL

    if name.casefold() != "physionet":
        raise InputError(f"There is no dataset '{name}'; choose physionet.")
    with progress_bar() as progress:
        manifest = get_physionet(
            out,
            people=_numbers(people, "--people"),
            runs=_numbers(runs, "--runs"),
            url=DEFAULT_URL if url is None else url,
            progress=progress,
        )
    dataset = load_dataset(manifest)
    if json:
        say_json(
            {"manifest": str(manifest), "recordings": len(dataset.entries), "people": len(dataset.people)}
        )
        return
    say(f"Wrote {manifest}. People: {len(dataset.people)}. Recordings: {len(dataset.entries)}.")
    say(CREDIT)
    say("Each person was recorded in one sitting, so error rates will be lower than on another day.")
    say(f"Next: mindlatch evaluate {quoted(out)} --channels Fpz")


def _numbers(text: str, flag: str) -> Iterator[int]:
    for part in text.split(","):
        ends = re.fullmatch(r"\s*[SR]?(\d{1,6})(?:\s*-\s*[SR]?(\d{1,6}))?\s*", part, re.IGNORECASE)
        if not ends or int(ends[1]) > int(ends[2] or ends[1]):
            raise InputError(f"{flag} cannot be '{text}'; give numbers and ranges, such as 1-3,7.")
        yield from range(int(ends[1]), int(ends[2] or ends[1]) + 1)
