from pathlib import Path
from typing import Any

import click

from energyflow.cli.options import load_scenario, scenario_arguments, solve_options
from energyflow.errors import InfeasibleError
from energyflow.files.output import refuse_inputs, write_file
from energyflow.results.folder import FILES, summary_text
from energyflow.views.progress import ProgressLine


@click.command("solve")
@scenario_arguments
@click.option("--out", metavar="DIR", help="Write summary.json and the tables as CSV files.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
@solve_options
def command(file: str, settings: tuple[str, ...], out: str | None, as_json: bool, **options: Any) -> None:
    """Find the best schedule, and print a summary."""
    scenario = load_scenario(file, settings)
    inputs = scenario._sources.files
    refuse_inputs([Path(out, name) for name in FILES] if out else [], inputs)  # before a long solve, not after it
    try:
        with ProgressLine() as line:
            result = scenario.solve(progress=line, **options)
    except InfeasibleError as error:
        if out:
            write_file(Path(out, FILES[0]), summary_text(error._summary), inputs)
            for name in FILES[1:]:
                Path(out, name).unlink(missing_ok=True)  # an older schedule must not pass for this one
        if as_json:
            click.echo(summary_text(error._summary), nl=False)
        raise
    if out:
        result.save(out)
    click.echo(summary_text(result.to_dict()).rstrip() if as_json else str(result))
