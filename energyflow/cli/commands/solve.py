from pathlib import Path
from typing import Any

import click

from energyflow.cli.options import assignments, load_scenario, scenario_arguments, solve_options
from energyflow.errors import InfeasibleError, ScenarioError
from energyflow.files.output import refuse_inputs
from energyflow.results.folder import FILES, summary_text, write_folder
from energyflow.views.progress import ProgressLine


@click.command("solve")
@scenario_arguments
@click.option("-o", "--out", metavar="DIR", help="Write summary.json and the tables as CSV files.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
@click.option("--report", metavar="FILE.html", help="Write a report that opens offline.")
@solve_options
@click.option("--state", metavar="FILE", help="Carry on from this state file.")
@click.option("--level", multiple=True, metavar="BUFFER=VALUE", help="A measured level to start from.")
@click.option("--save-state", metavar="FILE", help="Write the state for the next solve.")
@click.option("--state-at", metavar="STEP", help="The step or time of that state.  [default: the end]")
def command(file: str, settings: tuple[str, ...], level: tuple[str, ...], **flags: Any) -> None:
    """Find the best schedule, and print a summary."""
    out, as_json, report, save_state, state_at = map(flags.pop, ("out", "as_json", "report", "save_state", "state_at"))
    if state_at is not None and not save_state:
        raise ScenarioError("--state-at has no effect without --save-state. Give that too.")
    scenario = load_scenario(file, settings)
    inputs = scenario._sources.files
    outputs = [*(Path(out, name) for name in FILES if out), *filter(None, (report, save_state))]
    refuse_inputs(outputs, inputs)  # before a long solve, not after it
    try:
        with ProgressLine() as line:
            result = scenario.solve(progress=line, levels=assignments(level, "--level") or None, **flags)
    except InfeasibleError as error:
        if out:
            write_folder(Path(out), error._summary, error.partial._all_tables() if error.partial else {}, inputs)
        if as_json:
            click.echo(summary_text(error._summary), nl=False)
        raise
    if out:
        result.save(out)
    if report:
        result.report(report)
    if save_state:
        result.state(int(state_at) if state_at and state_at.isdecimal() else state_at).save(save_state)
    click.echo(summary_text(result.to_dict()).rstrip() if as_json else str(result))
