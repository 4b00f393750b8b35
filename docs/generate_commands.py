"""Write commands.md from the commands' own help: `python docs/generate_commands.py`."""

import inspect
import re
from collections import Counter
from pathlib import Path

import click

from dutypoint.cli import COMMANDS, main

PAGE = Path(__file__).with_name("commands.md")
SHARED_FROM = 6  # commands
INTRODUCTION = """\
# Commands and flags

<!-- Written by generate_commands.py from the commands in src/dutypoint/cli. -->

This page holds what `dutypoint COMMAND --help` prints. `MODEL` is a [spec](formats/specs.md) file, a
machine's name such as `VfdPump`, or a shipped case such as `eindhoven`; [`new`](#new) lists the names.
"""
Flag = tuple[str, str]


def flags(context: click.Context) -> list[Flag]:
    """Each flag of a command with its argument, and its help."""
    records = [
        each.get_help_record(context) for each in context.command.params if isinstance(each, click.Option)
    ]
    return [(name, " ".join(meaning.split())) for name, meaning in filter(None, records)]


def table(rows: list[Flag]) -> str:
    lines = [("Flag", "Meaning"), ("---", "---"), *((f"`{name}`", meaning) for name, meaning in rows)]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def paragraphs(text: str | None) -> list[str]:
    """Click keeps the lines of a paragraph that starts with a backspace, so that one is code."""
    found = filter(None, re.split(r"\n\s*\n", inspect.cleandoc(text or "")))
    return [f"```text{each[1:]}\n```" if each.startswith("\b") else each for each in found]


def section(name: str, context: click.Context, shared: list[Flag]) -> list[str]:
    command, taken = context.command, flags(context)
    usage = " ".join(["dutypoint", name, *command.collect_usage_pieces(context)])
    own = [each for each in taken if each not in shared]
    common = ", ".join(f"`{each[0].split()[0]}`" for each in taken if each in shared)
    return [
        f"## {name}",
        f"    {usage}",
        *paragraphs(command.help),
        *paragraphs(command.epilog),
        *([table(own)] if own else []),
        f"[Shared flags](#shared-flags): {common}.",
    ]


def page() -> str:
    root = click.Context(main)
    contexts = {name: click.Context(main.get_command(root, name)) for name in COMMANDS}
    counts = Counter(flag for context in contexts.values() for flag in flags(context))
    shared = [flag for flag, count in counts.items() if count >= SHARED_FROM]
    index = [f"| [`{name}`](#{name}) | {summary} |" for name, summary in COMMANDS.items()]
    parts = [INTRODUCTION.strip(), "\n".join(["| Command | What it does |", "| --- | --- |", *index])]
    for name, context in contexts.items():
        parts += section(name, context, shared)
    return "\n\n".join([*parts, "## Shared flags", table(shared)]) + "\n"


if __name__ == "__main__":
    PAGE.write_bytes(page().encode())
