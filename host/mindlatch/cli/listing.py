"""How `--help` lists commands: under headings, and each with the whole of its summary."""

from collections.abc import Iterable, Mapping
from typing import Any

from typer.core import TyperGroup


def _summary(help: str | None) -> str:
    return " ".join((help or "").strip().partition("\n\n")[0].split())


def listing(sections: Mapping[str, Iterable[str]] | None = None) -> type[TyperGroup]:
    """A class of group that lists the commands named in `sections`, or by default all under one heading."""

    class Listing(TyperGroup):
        def format_commands(self, ctx: Any, formatter: Any) -> None:
            shown = {name: command for name, command in self.commands.items() if not command.hidden}
            width = max(map(len, shown))
            for heading, names in (sections or {"Commands": shown}).items():
                with formatter.section(heading):
                    formatter.write_dl([(name.ljust(width), _summary(shown[name].help)) for name in names])

    return Listing
