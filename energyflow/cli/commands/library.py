import click

import energyflow as ef


@click.command("library")
@click.argument("type", required=False)
def command(type: str | None) -> None:
    """List the types of device, or show the fields of one."""
    click.echo(ef.describe_library(type))
