"""The commands that work on one assessment: run, check and init."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bayes_assess.assessment.examples import copy_example, example_names
from bayes_assess.cli.console import say, show

NOT_CONVERGED = 3
_COMMANDS = {"assessment.toml": "run", "screening.toml": "screen", "evaluation.toml": "evaluate"}
_EXAMPLES = f"The example to copy: {', '.join(example_names())}."

File = Annotated[Path, typer.Argument(help="An assessment file, or its folder.")]
Workers = Annotated[
    int | None, typer.Option(help="Local processes; by default all cores are used.")
]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to use.")]


def run(
    file: File,
    out: Annotated[Path, typer.Option(help="The folder for the results.")],
    seed: Annotated[int | None, typer.Option(help="Overrides the file's seed.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit an assessment, and write its posterior, tables, figures, report and Word summary."""
    from bayes_assess.inference.head_start import head_start

    with head_start():
        _run(file, out, seed, workers, scheduler)


@contextmanager
def _importing() -> Iterator[None]:
    """What a library makes on import lives to the end, so it is never searched for garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _run(
    file: Path, out: Path, seed: int | None, workers: int | None, scheduler: str | None
) -> None:
    with _importing():
        from bayes_assess.assessment.reader import read_assessment

    assessment = read_assessment(file)
    if seed is not None:
        assessment = replace(assessment, sampler={**assessment.sampler, "seed": seed})
    say(f"Fitting {assessment.model.name}. The first fit after installing is slower.")

    with _importing():
        from bayes_assess.assessment import running
        from bayes_assess.diagnostics import defaults
        from bayes_assess.reporting import (
            advice_text,
            assumed_status,
            briefing,
            changes_text,
            pool_page,
            wording,
        )

    results = running.run(assessment, out, workers=workers, client=scheduler)
    fit = results.fit
    say()
    if not fit.converged:
        say(fit.convergence_warning(), "bold red")
        for failure in (check for check in fit.checks if not check.passed):
            say(f"- {failure.advice}")
        say()
    for name, stock_fit in fit.stocks.items():
        if len(fit.stocks) > 1:
            say(f"{name}: {wording.headline(stock_fit, assessment.status['year'])[0]}")
            continue
        advised, year = next(iter(results.advice), None), assessment.status["year"]
        is_formal = bool(stock_fit.stated_points or (advised and advised.style))
        if len((source := briefing.source_of(stock_fit, advised)).fits) > 1:
            say(f"The ensemble of {len(source.fits)} scenarios", "bold")
            for sentence in briefing.status(stock_fit, year, advised):
                say(sentence)
            show(wording.status_table(source, **assessment.status))
            say("The base case alone", "bold")
            is_formal = False
        for sentence in (
            briefing.status(stock_fit, year, advised) + assumed_status.assumed(stock_fit)
            if is_formal
            else wording.headline(stock_fit, year)
        ):
            say(sentence)
        hanging = [check.advice for check in defaults.checks(stock_fit)]
        for sentence in assumed_status.disagreement(stock_fit) + hanging:
            say(sentence, "red")
        if len(source.fits) == 1:
            show(wording.status_table(stock_fit, **assessment.status))
        else:
            say()
    if results.pooling:
        show(pool_page.effect_table(results.pooling))
        for sentence in results.pooling.conflicts:
            say(sentence, "red")
    if results.joint is not None:
        say(advice_text.joint_summary(results.joint))
        show(advice_text.joint_table(results.joint))
    for name, advice in zip(fit.stocks, results.advice, strict=False):
        say(f"Advice for {name}", "bold")
        if advice.style:
            for sentence in (*briefing.advised(advice), *advice.projection.cautions, *advice.notes):
                say(sentence)
            show(briefing.STYLES[advice.style].main_table(advice).cells)
            continue
        for sentence in advice_text.summary(advice):
            say(sentence)
        show(advice_text.option_table(advice))
    if results.changes:
        for sentence in (changes_text.sentence(results.changes), *results.changes.notes):
            say(sentence)
    for diagnostic in results.diagnostics:
        for failure in (check for check in diagnostic.checks if not check.passed):
            say(f"Failed {failure.check}: {failure.advice}", "red")
    say(wording.verdict(fit), None if fit.converged else "bold red")
    if fit.converged and not results.converged:
        say("NOT CONVERGED: a scenario of the ensemble. The report names it.", "bold red")
    say(f"Report: {out / 'report.html'}")
    say(f"Beside it are {out / 'summary.docx'}, and the figures in {out / 'figures'}.")
    if not results.converged:
        raise typer.Exit(NOT_CONVERGED)


def check(
    file: Annotated[Path, typer.Argument(help="An assessment file or its folder, or just data.")],
) -> None:
    """Validate an assessment or data, and list the methods that they support. Nothing is fitted."""
    from bayes_assess.assessment.data import read_bare
    from bayes_assess.assessment.methods import supported_methods
    from bayes_assess.assessment.reader import read_assessment
    from bayes_assess.assessment.translated import translation
    from bayes_assess.data.stock import listed
    from bayes_assess.models import comparability
    from bayes_assess.reporting import inputs

    if (stock := read_bare(file)) is not None:
        show(inputs.role_table(stock))
        show(inputs.data_table(stock))
        show(supported_methods(stock))
        for note in stock.notes:
            say(f"Note: {note}")
        _replay(file)
        return
    assessment = read_assessment(file)
    stocks = getattr(assessment.model, "stocks", {})
    for model in [*stocks.values(), assessment.model]:
        say(f"{model.name}: {model.title}", "bold")
        for sentence in model.assumptions():
            say(f"- {sentence}")
        if stocks and model is assessment.model:
            show(inputs.prior_table(model))
            break
        show(supported_methods(model.stock))
        show(inputs.role_table(model.stock))
        show(inputs.data_table(model.stock))
        show(inputs.prior_table(model))
        for note in model.stock.notes:
            say(f"Note: {note}")
        if text := translation(model):
            say(
                "SAM's configuration as options. Keep sam_config, and state those that you change:",
                "bold",
            )
            typer.echo(text)
    if assessment.diagnostics:
        say(f"Diagnostics: {', '.join(assessment.diagnostics)}.")
    if assessment.scenarios:
        use = "as sensitivities" if assessment.weights is None else "combined for advice"
        say(f"Scenarios, {use}: {'; '.join(assessment.scenarios)}.")
    for name, other in assessment.compare_with.items():
        found = comparability.match(assessment.model, other)
        say(f"Comparison with {name}:")
        for quantity, years in found.years.items():
            label = assessment.model.quantities[quantity].label
            say(f"- {label}: column '{other.series[quantity].heading}', {listed(years)}.")
        for note in (*found.cautions, *found.notes):
            say(f"Note: {note}")
    for name, points in assessment.reference_points.items():
        listing = ", ".join(f"{key} {value:,.10g}" for key, value in points.items())
        say(f"Agreed reference points of {name}: {listing}.")
    if (asked := assessment.projection) is not None and asked.style:
        say(f"Advice: {asked.years} years, in {asked.style.upper()}'s form.")
    elif asked is not None:
        say(f"Advice: {asked.years} years, with a risk of {asked.risk:g} that {asked.limit}.")
    _replay(file)
    say("The assessment is ready to run.")


def _replay(file: Path) -> None:
    from bayes_assess.assessment.data import ss3_folder

    if folder := ss3_folder(file):
        from bayes_assess.inference.replay import verdict

        say(verdict(folder))


def init(
    folder: Annotated[Path, typer.Argument(help="Where to put the copy.")],
    example: Annotated[str, typer.Option("--from", help=_EXAMPLES)] = "albacore",
) -> None:
    """Copy a shipped assessment to start from."""
    copy_example(example, folder)
    say(f"Copied {example} to {folder}. Put in your own tables and priors, then:")
    for name, command in _COMMANDS.items():
        if (folder / name).exists():
            if command == "run":
                say(f"  bayes-assess check {folder / name}")
            say(f"  bayes-assess {command} {folder / name} --out {folder / 'results'}")
