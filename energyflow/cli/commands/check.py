import click

from energyflow.cli.options import load_scenario, scenario_arguments


@click.command("check")
@scenario_arguments
def command(file: str, settings: tuple[str, ...]) -> None:
    """Validate a scenario, and show how each data file was understood."""
    click.echo(load_scenario(file, settings).check())
