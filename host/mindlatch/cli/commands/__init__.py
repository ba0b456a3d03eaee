"""The commands, in the order that `--help` lists them."""

from collections.abc import Callable

import typer

from mindlatch.cli.commands import boards, code, datasets, guests, sessions, stored, study
from mindlatch.cli.commands.demo import demo
from mindlatch.cli.commands.enrol import enrol
from mindlatch.cli.commands.evaluate import evaluate
from mindlatch.cli.commands.export import export
from mindlatch.cli.commands.flash import flash
from mindlatch.cli.commands.identify import identify
from mindlatch.cli.commands.inspect import inspect
from mindlatch.cli.commands.listen import listen
from mindlatch.cli.commands.recipes import recipes
from mindlatch.cli.commands.record import record
from mindlatch.cli.commands.scan import scan
from mindlatch.cli.commands.train import train
from mindlatch.cli.commands.ui import ui
from mindlatch.cli.commands.verify import verify
from mindlatch.cli.commands.watch import watch
from mindlatch.cli.listing import listing

# By job, each command or group of commands under the name that it is called by.
JOBS: dict[str, dict[str, Callable[..., None] | typer.Typer]] = {
    "Start here": {"demo": demo, "ui": ui},
    "Headsets and recordings": {"scan": scan, "record": record, "inspect": inspect},
    "Enrol": {"enrol": enrol, "code": code.app, "calibrate": guests.calibrate, "guests": guests.app},
    "Verify": {
        "verify": verify,
        "identify": identify,
        "watch": watch,
        "listen": listen,
        "unlock": boards.unlock,
    },
    "Boards": {
        "flash": flash,
        "pair": boards.pair,
        "push": boards.push,
        "status": boards.status,
        "prune": boards.prune,
        "unpair": boards.unpair,
    },
    "Look after people and the store": {
        "list": stored.list_,
        "sessions": sessions.sessions,
        "rebuild": sessions.rebuild,
        "rename": sessions.rename,
        "delete": stored.delete,
        "log": stored.log,
        "backup": stored.backup,
        "restore": stored.restore,
    },
    "Research": {
        "datasets": datasets.app,
        "train": train,
        "evaluate": evaluate,
        "recipes": recipes,
        "study": study.app,
        "export": export,
    },
}


def register(app: typer.Typer) -> None:
    """Add every command to `app`."""
    for commands in JOBS.values():
        for name, command in commands.items():
            if isinstance(command, typer.Typer):
                app.add_typer(command, name=name, cls=listing())
            else:
                app.command(name)(command)
    app.command("enroll", hidden=True)(enrol)
