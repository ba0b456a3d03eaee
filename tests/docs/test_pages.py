"""The manual's links lead somewhere, and its commands and flags exist."""

import re
from pathlib import Path

import pytest
import typer

from mindlatch.cli.app import app

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), ROOT / "hw" / "README.md", *(ROOT / "docs").rglob("*.md")])

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@each_page
def test_commands_and_flags_exist(page):
    for line in re.findall(
        r"(?:^|`)mindlatch ([a-z][^`#|\n]*)", page.read_text(encoding="utf-8"), re.MULTILINE
    ):
        command, words = typer.main.get_command(app), line.split()
        while hasattr(command, "commands") and words and words[0].isalpha() and words[0].islower():
            command = command.commands[words.pop(0)]
        flags = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        assert set(re.findall(r"(?<![\w-])--[a-z-]+", line)) <= flags | {"--help"}, line


def test_the_readme_links_every_page():
    linked = {
        (ROOT / path).resolve()
        for path in re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    }
    assert set(PAGES) - linked == {ROOT / "README.md"}


def test_the_readme_and_the_guides_stay_short():
    guides = [page for page in PAGES if page.name == "README.md" or page.parent.name == "guides"]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in guides) < 6000
