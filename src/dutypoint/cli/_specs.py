"""What every command does about the specs that it reads."""

import contextlib
import os
from collections.abc import Iterator

import click

from dutypoint.specs.catalogue import NO_PYTHON
from dutypoint.specs.watching import watching


@contextlib.contextmanager
def showing_remarks() -> Iterator[None]:
    """Print, on standard error, those remarks on specs that no summary or JSON has taken."""
    with watching() as remarks:
        try:
            yield
        finally:
            for text, is_warning in remarks.items():
                click.echo(f"Warning: {text}" if is_warning else text, err=True)


@contextlib.contextmanager
def _python_forbidden() -> Iterator[None]:
    """By the environment, which worker processes inherit."""
    before = os.environ.get(NO_PYTHON, "")
    os.environ[NO_PYTHON] = "1"
    try:
        yield
    finally:
        os.environ[NO_PYTHON] = before


def _forbid_python(context: click.Context, option: click.Parameter, given: bool) -> None:
    if given:
        context.with_resource(_python_forbidden())


NO_PYTHON_FLAG = click.Option(
    ["--no-python"],
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_forbid_python,
    help=f"Refuse a spec whose machine is a Python file, as {NO_PYTHON}=1 does.",
)
