"""`dutypoint new`."""

import click

from dutypoint.errors import DutypointError
from dutypoint.loading import load_spec
from dutypoint.specs.catalogue import machines
from dutypoint.specs.literals import ascii_toml
from dutypoint.specs.reading import CASES, case_names
from dutypoint.specs.starting import recommended
from dutypoint.specs.template import commented_spec


@click.command(epilog=f"Machines: {', '.join(machines())}.\n\nCases: {', '.join(case_names())}.")
@click.argument("machine")
def command(machine: str) -> None:
    """Print a commented spec for a machine, or the spec of a shipped case.

    Save it, edit it and build it:

    \b
        dutypoint new VfdPump > pump.toml
        dutypoint build pump.toml
    """
    if machine.lower().endswith(".toml"):  # redirected to itself, the shell would have emptied it already
        raise DutypointError(f"{machine} is a spec file. Name a machine: {', '.join(machines())}.")
    if machine in case_names():
        text = ascii_toml((CASES / f"{machine}.toml").read_text(encoding="utf-8"))
    else:
        spec = load_spec(machine)
        text = ascii_toml(spec.document.text) if spec.document else commented_spec(recommended(spec))
    click.echo(text, nl=False)
