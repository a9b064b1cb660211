import json

import click

from energyflow.files.output import write_file
from energyflow.views.schema import json_schema


@click.command("schema")
@click.option("-o", "--out", metavar="FILE", help="Write it to this file.")
def command(out: str | None) -> None:
    """Print the JSON Schema of scenario files, for completion in an editor."""
    text = json.dumps(json_schema(), indent=1, allow_nan=False)
    if out is not None:
        write_file(out, text + "\n")
    click.echo(f"Wrote {out}" if out else text)
