import click

from energyflow.api.importing import import_model
from energyflow.views.numbers import counted


@click.command("import")
@click.argument("file")
@click.option("-o", "--out", required=True, metavar="FILE", help="The scenario file to write.")
def command(file: str, out: str) -> None:
    """Turn an LP or MPS file into a scenario: rows become pools, columns devices."""
    scenario = import_model(file)
    scenario.save(out)
    graph = scenario._declared_graph()
    click.echo(f"Wrote {out}, with {counted(len(graph.pools), 'pool')} and {counted(len(graph.devices), 'device')}")
