"""Fills the reference pages: that of the commands from their help, and that of Python from the docstrings."""

import html
import inspect
from collections.abc import Iterator

from typer.main import get_command

import sirph
from sirph.cli.main import application


def plain(text: str) -> str:
    """Help is not Markdown."""
    return html.escape(" ".join(text.split())).translate({ord(mark): f"&#{ord(mark)};" for mark in "|*_["})


def commands() -> Iterator[str]:
    for name, command in get_command(application()).commands.items():
        yield f"\n## sirph {name}\n\n{plain(command.help)}\n\n| Argument or option | Meaning |\n|---|---|"
        for option in command.params:
            spelling, meaning = option.get_help_record(command.context_class(command))
            yield f"| <code>{plain(spelling.removesuffix(' <str>'))}</code> | {plain(meaning)} |"


def python() -> Iterator[str]:
    for title, is_kind in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        yield f"\n## {title}\n"
        yield from (f"::: sirph.{name}\n" for name in sorted(sirph.__all__) if is_kind(getattr(sirph, name)))


def on_page_markdown(markdown: str, **_: object) -> str:
    for lines in (commands, python):
        if (mark := f"<!-- generated: {lines.__name__} -->") in markdown:
            markdown = markdown.replace(mark, "\n".join(lines()))
    return markdown
