"""The command that tests management procedures in a closed loop."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_assess.cli.assess import NOT_CONVERGED
from bayes_assess.cli.console import say


def evaluate(
    file: Annotated[Path, typer.Argument(help="An evaluation file, or its folder.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")],
    runs: Annotated[int | None, typer.Option(help="Overrides the file's number of runs.")] = None,
    seed: Annotated[int | None, typer.Option(help="Overrides the file's seed.")] = None,
    workers: Annotated[int, typer.Option(help="Local processes to use.")] = 1,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler.")] = None,
) -> None:
    """Test management procedures in a closed loop, and write their performance and a report."""
    from bayes_assess.assessment.closed_loop_run import run_study
    from bayes_assess.assessment.evaluation import read_evaluation
    from bayes_assess.reporting import closed_loop_page

    study = read_evaluation(file)
    given = {"runs": runs, "seed": seed, "workers": workers, "client": scheduler}
    result = run_study(study, out, **{k: value for k, value in given.items() if value is not None})
    for sentence in [
        *closed_loop_page.headline(result, study.units),
        *closed_loop_page.cautions(result),
    ]:
        say(sentence)
    say(f"Report: {out / 'report.html'}")
    if not result.converged:
        say("NOT CONVERGED: the operating model's fit failed its checks.", "bold red")
        raise typer.Exit(NOT_CONVERGED)
