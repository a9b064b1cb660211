from pathlib import Path

import click

from energyflow.cli.options import load_scenario, scenario_arguments
from energyflow.errors import ScenarioError
from energyflow.files.output import write_file

FORMATS = {".txt": "text", ".md": "markdown", ".tex": "latex"}


@click.command("explain")
@scenario_arguments
@click.option("--format", type=click.Choice(list(FORMATS.values())), help="[default: by the name after -o, or text]")
@click.option("--device", metavar="NAME", help="Only this device, composite, pool or size.")
@click.option("--step", metavar="STEP", help="One step, by number or time, with its numbers filled in.")
@click.option("-o", "--out", metavar="FILE", help="Write a .txt, .md or .tex file.")
def command(
    file: str, settings: tuple[str, ...], format: str | None, device: str | None, step: str | None, out: str | None
) -> None:
    """Show the scenario's variables, constraints and objective."""
    format = format or (FORMATS.get(Path(out).suffix.lower()) if out is not None else "text")
    if format is None:
        raise ScenarioError(f"'{out}': equations are written as .txt, .md or .tex. End the name so, or give --format.")
    scenario = load_scenario(file, settings)
    text = scenario.explain(format=format, device=device, step=step)
    if out is not None:
        write_file(out, text, scenario._sources.files)
    click.echo(f"Wrote {out}" if out else text.rstrip())
