"""The commands, in the order that `--help` lists them."""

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


def register(app: typer.Typer) -> None:
    """Add every command to `app`."""
    main_job = (demo, ui, scan, record, inspect, train, enrol, guests.calibrate, verify, identify, watch)
    on_boards = (flash, boards.pair, boards.push, boards.prune, boards.status, boards.unlock, boards.unpair)
    on_the_store = (stored.list_, stored.delete, stored.log, stored.backup, stored.restore)
    on_a_person = (sessions.sessions, sessions.rebuild, sessions.rename)
    for command in (*main_job, listen, *on_boards, *on_a_person, *on_the_store, export, evaluate, recipes):
        app.command(command.__name__.rstrip("_"))(command)
    app.command("enroll", hidden=True)(enrol)
    app.add_typer(code.app, name="code")
    app.add_typer(guests.app, name="guests")
    app.add_typer(study.app, name="study")
    app.add_typer(datasets.app, name="datasets")
