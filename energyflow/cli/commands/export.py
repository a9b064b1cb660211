import click

from energyflow.cli.options import load_scenario, scenario_arguments


@click.command("export")
@scenario_arguments
@click.option("-o", "--out", required=True, metavar="FILE", help="The .lp or .mps file to write.")
def command(file: str, settings: tuple[str, ...], out: str) -> None:
    """Write the complete MILP as an LP or MPS file."""
    load_scenario(file, settings).export(out)
    click.echo(f"Wrote {out}")
