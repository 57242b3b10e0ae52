"""``bayes-assess prior``: list, show, build and fit priors."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_assess.cli.console import show as show_table

if TYPE_CHECKING:
    import pandas as pd

    from bayes_assess.meta_analysis.result import MetaFit

app = typer.Typer(help="List, show and build priors.", no_args_is_help=True)

Folders = Annotated[
    list[Path] | None, typer.Option("--folder", help="A folder of your own library entries.")
]
Source = Annotated[str, typer.Option(help="The credit for the data, which reports will print.")]
Out = Annotated[Path, typer.Option(help="The TOML file to write.")]
Seed = Annotated[int, typer.Option(help="The sampler's seed.")]
Draws = Annotated[int, typer.Option(help="Draws kept from each of the four chains.")]


@app.command("list")
def list_entries(
    name: Annotated[str, typer.Argument(help="A quantity or a source, such as steepness.")] = "",
    folder: Folders = None,
) -> None:
    """List the library's sources, or the entries of one quantity or source."""
    import pandas as pd

    from bayes_assess.priors.lookup import all_entries, catalogue

    if name:
        _print(catalogue(name, folders=folder or ())[["name", "level", "q2.5", "q50", "q97.5"]])
        return
    rows = [(entry.collection, entry.source) for entry in all_entries(folder or ())]
    table = pd.DataFrame(rows, columns=["name", "source"]).value_counts(sort=False)
    _print(table.reset_index(name="entries")[["name", "entries", "source"]])


@app.command()
def show(
    name: Annotated[str, typer.Argument(help="An entry, a source or a quantity.")],
    taxon: Annotated[
        list[str] | None,
        typer.Option(help="A scientific name. Repeat it to add a family or an order."),
    ] = None,
    folder: Folders = None,
) -> None:
    """Show a prior from the library, with its source."""
    from bayes_assess.priors.lookup import cited, find
    from bayes_assess.priors.taxonomy import by_rank

    names = by_rank(taxon or ())
    prior = cited(entry := find(name, names, folder or ()), name, names)
    low, median, high = prior.quantile([0.025, 0.5, 0.975])
    whose = f', taxon = "{entry.taxon}"' if entry.taxon and not entry.collection else ""
    key = entry.quantity.removeprefix("ricker_")
    lines = {
        "Entry": entry.name,
        "Level": entry.level,
        "Prior": f"{entry.quantity} ~ {prior}",
        "Median": f"{median:.3g} (95%: {low:.3g} to {high:.3g})",
        "Source": prior.source,
        "Seen in": entry.seen_in,
        "Made by": entry.command,
        "To use": f'{key} = {{ library = "{entry.name}"{whose} }}',
    }
    for label, text in lines.items():
        if text:
            typer.echo(f"{label:<8} {text}")


@app.command()
def traits(
    taxon: Annotated[str, typer.Argument(help="A scientific or an English name.")],
    known: Annotated[
        list[str] | None, typer.Option(help="A trait that you know, as max_age=40. Repeatable.")
    ] = None,
    model: Annotated[Path | None, typer.Option(help="A file from fit-traits.")] = None,
) -> None:
    """Predict a stock's traits, M and r from its name, and list the species behind them."""
    from bayes_assess.errors import InputError, check_known
    from bayes_assess.priors import LifeHistory, predict_traits
    from bayes_assess.priors.trait_model import TRAITS

    stated: dict[str, Any] = {}
    for text in known or ():
        trait, _, value = (part.strip() for part in text.partition("="))
        check_known("trait", trait, TRAITS[:-1])
        try:
            stated[trait] = float(value)
        except ValueError:
            raise InputError(f"Write a known trait as {trait}=NUMBER, not '{text}'.") from None
    predicted = predict_traits(LifeHistory(taxon=taxon, **stated), model=model)
    _print(predicted.table)
    _print(predicted.relatives.head(15))
    for quantity in ("M", "r")["M" in stated :]:
        typer.echo(f"{quantity}: {predicted.prior(quantity).source}")


@app.command()
def build(
    file: Annotated[
        Path, typer.Argument(help="An assessment file, or only its priors and traits.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="A folder for the tables, the plots and the TOML block.")
    ] = None,
) -> None:
    """Build a file's priors without fitting: a table, plots and a TOML block to paste."""
    from bayes_assess.assessment.priors import build_priors, toml_block
    from bayes_assess.files import staged
    from bayes_assess.reporting.priors import mortality_figure, prior_figure, prior_table
    from bayes_assess.reporting.spreadsheets import write_csv

    priors, mortality = build_priors(file)
    table, block = prior_table(priors), toml_block(priors)
    if out is not None:
        with staged(
            out, outdated=["mortality.csv", "mortality.png"] * (out / "priors.csv").exists()
        ) as scratch:
            write_csv(table, scratch / "priors.csv")
            (scratch / "priors-block.toml").write_text(block, encoding="utf-8")
            prior_figure(priors).savefig(scratch / "priors.png", dpi=150)
            if mortality is not None:
                write_csv(mortality.table, scratch / "mortality.csv")
                mortality_figure(mortality).savefig(scratch / "mortality.png", dpi=150)
    _print(table.drop(columns="source"))
    if mortality is not None:
        _print(mortality.table[["estimator", "M", "log_sd", "weight", "note"]])
    typer.echo(block)
    typer.echo(f"Written to {out}." if out else "Add --out DIR for the plots.", err=True)


@app.command("fit-steepness")
def fit_steepness(
    out: Out,
    source: Source,
    series: Annotated[Path | None, typer.Option(help="Spawner-recruit series.")] = None,
    profiles: Annotated[Path | None, typer.Option(help="Likelihood profiles.")] = None,
    stocks: Annotated[Path | None, typer.Option(help="The taxon of each stock.")] = None,
    curve: Annotated[str, typer.Option(help="beverton-holt or ricker.")] = "beverton-holt",
    note: Annotated[str, typer.Option(help="A caveat to print with every entry.")] = "",
    automatic: Annotated[
        bool, typer.Option(help="Let look-up use these entries without their being named.")
    ] = True,
    seed: Seed = 1,
    draws: Draws = 2000,
) -> None:
    """Run a steepness meta-analysis, and write its priors as a library file."""
    options = dict(locals())
    from bayes_assess.meta_analysis import steepness_fit

    model = steepness_fit.SteepnessMetaAnalysis(
        series, profiles=profiles, stocks=stocks, curve=curve
    )
    fit = steepness_fit.fit_steepness(model, seed=seed, draws=draws)
    command = _command("fit-steepness", options)
    fit.save(out, source=source, note=note, command=command, automatic=automatic)
    _finish(fit, out)


@app.command("fit-mortality")
def fit_mortality(
    table: Annotated[Path, typer.Option(help="Direct estimates of M, with traits.")],
    out: Out,
    source: Source,
    length_unit: Annotated[str, typer.Option(help="That of linf: cm or mm.")] = "cm",
    seed: Seed = 1,
    draws: Draws = 2000,
) -> None:
    """Regress M on traits, and write a calibration for the prior on M."""
    options = dict(locals())
    from bayes_assess.meta_analysis import mortality_fit

    model = mortality_fit.MortalityRegression(table, length_unit=length_unit)
    fit = mortality_fit.fit_mortality(model, seed=seed, draws=draws)
    fit.save(out, source=source, command=_command("fit-mortality", options))
    _finish(fit, out)


@app.command("fit-traits")
def fit_traits(
    out: Out,
    source: Source,
    table: Annotated[
        list[Path] | None, typer.Option(help="Traits by species, with lengths in cm. Repeatable.")
    ] = None,
    table_mm: Annotated[
        list[Path] | None, typer.Option(help="The same, with lengths in mm.")
    ] = None,
    stocks: Annotated[Path | None, typer.Option(help="The species of assessed stocks.")] = None,
    series: Annotated[Path | None, typer.Option(help="Their U and U_over_UMSY by year.")] = None,
) -> None:
    """Fit the model that predicts traits, M and U_MSY from a name, and write it."""
    options = dict(locals())
    from bayes_assess.meta_analysis import trait_fit, trait_records

    records = trait_records.read_records(table or (), table_mm or (), stocks, series)
    trait_fit.fit_traits(records, source=source, command=_command("fit-traits", options)).save(out)
    typer.echo(
        f"{len(records.paths)} records of {len(set(records.paths))} species. Written to {out}."
    )


@app.command("fit-status")
def fit_status(
    series: Annotated[Path, typer.Option(help="Catch and B/B_MSY, by stock and year.")],
    out: Annotated[Path, typer.Option(help="The TOML file to write.")],
    source: Source,
    stocks: Annotated[Path | None, typer.Option(help="Each stock's taxon and region.")] = None,
) -> None:
    """Learn status from assessed stocks, and write a file for a model's option assessed_stocks."""
    options = dict(locals())
    from bayes_assess.meta_analysis import status_fit

    analysis = status_fit.fit_status(series, stocks, source=source)
    replace(analysis, command=_command("fit-status", options)).save(out)
    typer.echo(f"{analysis!r}\nWritten to {out}.")


def _command(name: str, options: dict[str, Any]) -> str:
    """Return the command that was run, without the folders of this computer."""
    words = ["bayes-assess", "prior", name]
    for key, value in options.items():
        flag = key.replace("_", "-")
        if value is False:
            words.append(f"--no-{flag}")
        elif value not in (None, "") and value is not True:
            for item in value if isinstance(value, list) else [value]:
                words += [f"--{flag}", item.name if isinstance(item, Path) else str(item)]
    return shlex.join(words)


def _finish(fit: "MetaFit", out: Path) -> None:
    typer.echo(f"{fit.verdict} Written to {out}.")
    if not fit.converged:
        raise typer.Exit(3)


def _print(frame: "pd.DataFrame") -> None:
    show_table(frame.map(lambda x: f"{x:.3g}".replace("nan", "") if isinstance(x, float) else x))
