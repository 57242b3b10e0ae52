"""Whether fits of catch and indices find the status that full assessments give.

For each stock, the preset's meta-analysis and prior on productivity are fitted without its species.
It also rewrites the track record that reports quote.
"""

import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
import tomli_w
from scipy import stats

import bayes_assess as ba
from bayes_assess.diagnostics.second_opinion import MAX_DIFFERENCE, TRACK_RECORD
from bayes_assess.files import atomic, shipped
from bayes_assess.meta_analysis import status_fit, status_tables
from bayes_assess.models.production import defaults
from benchmarks import convergence, names, real_stocks
from benchmarks.harness import kept_folder, reference
from benchmarks.tables import Row

#: Each set's title, and the preset's targets: least and most cover, most Brier score, least rank.
SETS = {
    "catch": ("catch alone", 0.85, 0.95, 0.215, 0.38),
    "index": ("a real index", 27 / 32, 1, 0.19, 0.5),
    "ices": ("ICES surveys", 13 / 17, 1, 1, -1),
}


@cache
def assessed() -> list[status_tables.Assessed]:
    folder = reference() / "data/assessed_stocks"
    return status_tables.read_assessed(folder / "timeseries.csv", folder / "stocks.csv")


@cache
def _records() -> pd.DataFrame:
    return status_fit.records(assessed())


@cache
def without(species: str) -> ba.priors.AssessedStocks:
    """The meta-analysis without any stock of a species. Fits are kept, as each takes a second."""
    rows, accepted = _records(), ba.priors.taxonomy.lineage(species).get("species", species)
    digest = pd.util.hash_pandas_object(rows).sum() % 16**8
    path = kept_folder() / f"without/{digest:x}/{accepted.replace('/', ' ')}.toml"
    if not path.exists():
        status_fit.fitted(rows[rows["species"] != accepted], "Cross-validation").save(path)
    return ba.priors.AssessedStocks.load(path)


def preset(case: real_stocks.Case) -> ba.Production:
    options = {"taxon": case.species, "region": case.region, "preset": "assessed-stocks"}
    model = ba.Production(case.stock, assessed_stocks=without(case.species), **options)
    shape, rate = model.named("shape")[0].typical, names.left_out(case.species, "U_MSY")
    return model.replace(priors={"shape": shape, "r": defaults.r_from(rate, shape)})


def default(case: real_stocks.Case) -> ba.Production:
    return ba.Production(case.stock, {} if case.stock.indices else real_stocks.CATCH_ONLY)


def first_release(case: real_stocks.Case) -> ba.Production:
    priors = {"initial_depletion": defaults.FIRST_RELEASE[0].value}
    return default(case).replace(priors=priors, depletion_as="likelihood")


def fits(kind: str, make) -> pd.DataFrame:
    """Return each stock's result, with its `truth` and the `factor` of its own reference point."""
    cases = real_stocks.cases(kind)
    models = ((case.stock.name, make(case)) for case in cases)
    folder = ("catch" if kind == "catch" else "index") if make is default else make.__name__
    table = convergence.results(folder, models=models)
    return table.assign(truth=[c.status for c in cases], factor=[c.factor for c in cases])


def scores(quantiles, truth, factor=1.0) -> dict[str, float]:
    """Score rows of quantiles, at `convergence.LEVELS`, against the truth times its `factor`."""
    levels = convergence.LEVELS
    quantiles = np.array(list(quantiles)) * np.reshape(factor, (-1, 1))
    truth = np.asarray(truth) * factor
    low, median, high = np.array([np.interp([0.05, 0.5, 0.95], levels, q) for q in quantiles]).T
    chance = np.array([np.interp(1, q, levels, 0, 1) for q in quantiles])
    return {
        "stocks": truth.size,
        "covered": float(np.mean((low <= truth) & (truth <= high))),
        "brier": float(np.mean((chance - (truth < 1)) ** 2)),
        "rank": float(stats.spearmanr(median, truth)[0]),
        "same_side": float(np.mean((median < 1) == (truth < 1))),
    }


def _shown(found: dict[str, float], rank: bool = True) -> str:
    covered = f"{found['covered'] * found['stocks']:.0f} ({found['covered']:.0%})"
    return f"{covered}; {found['brier']:.3f}; " + (f"{found['rank']:.2f}" if rank else "none")


def _constant(kind: str, relative: bool) -> list[np.ndarray]:
    """The spread of status over all the stocks of other species."""
    every = real_stocks.cases("catch")
    return [
        np.quantile(
            [c.status * c.factor**relative for c in every if c.species != case.species],
            convergence.LEVELS,
        )
        for case in real_stocks.cases(kind)
    ]


def _peers() -> Iterator[Row]:
    table = real_stocks.ices_status().reset_index().set_index(["method", "stock", "year"])
    cases = real_stocks.cases("ices")
    for method in ("SPiCT", "CMSY"):
        rows = table.loc[method].loc[[(c.stock.name, c.stock.years[-1]) for c in cases]]
        spread = np.log(rows["B_BMSY_hi"] / rows["B_BMSY_lo"]).to_numpy() / (2 * 1.96)
        logs = np.log(rows[["B_BMSY"]].to_numpy()) + np.outer(
            spread, stats.norm.ppf(convergence.LEVELS)
        )
        found = scores(np.exp(logs), [case.status for case in cases])
        yield Row(f"17 stocks, ICES surveys: {method}, as published", _shown(found))


def _advice(title: str, table: pd.DataFrame) -> Iterator[Row]:
    """What a quota rests on, for the stocks whose assessments give it."""
    cases = real_stocks.cases("catch")
    rivals = {
        "MSY": ("the mean catch", [case.stock.catch.mean() for case in cases]),
        "F": ("a constant", np.nanmedian([case.U_over_UMSY for case in cases])),
    }
    for key, label, field in [("MSY", "MSY", "MSY"), ("F", "F/F_MSY", "U_over_UMSY")]:
        truth = np.array([getattr(case, field) for case in cases])
        low, median, high = np.array(list(table[key]))[:, [9, 99, 189]].T
        known, (rival, guess) = (truth > 0) & (median > 0), rivals[key]
        errors = [np.log((x / np.where(known, truth, 1))[known]) for x in (median, guess)]
        yield Row(
            f"{title}: the preset's {label}: cover; median log error, and its size",
            f"{np.mean(((low <= truth) & (truth <= high))[known]):.0%} of {known.sum()}; "
            f"{np.median(errors[0]):+.2f}, {np.median(abs(errors[0])):.2f} "
            f"({rival}: {np.median(abs(errors[1])):.2f})",
        )


def _other_models(production: pd.DataFrame) -> Iterator[Row]:
    pairs = real_stocks.with_biology()
    models: dict[str, list] = {"SRA": [], "DBSRA": []}
    for case, sra in pairs:
        options = {"preset": "assessed-stocks", "region": case.region}
        options["assessed_stocks"] = without(case.species)
        models["SRA"].append(sra.replace(priors={"depletion": None}, **options))
        lag = max(int(sra.biology.age[np.argmax(sra.biology.maturity >= 0.5)]), 1)
        M = {"M": sra.priors["M"]}
        models["DBSRA"].append(ba.DBSRA(case.stock, M, age_at_maturity=lag, **options))
    labels, truth = [case.stock.name for case, _ in pairs], np.array([c.status for c, _ in pairs])
    tables = {
        name: convergence.results(f"preset-{name}", models=zip(labels, own, strict=True))
        for name, own in models.items()
    }
    for name, table in (tables | {"Production": production.set_index("label").loc[labels]}).items():
        fitted = table["status"].notna().to_numpy()
        shown = _shown(scores(table["status"][fitted], truth[fitted]))
        passed = (table["cause"] == "").sum()
        yield Row(f"40 of those: `{name}` with the preset", f"{shown} ({passed} pass `check`)")


def _conflicts(title: str, own: pd.DataFrame, usual: pd.DataFrame) -> Row:
    """The preset's status stands for the second opinion."""
    fit, other = (np.array(list(table["status"])) for table in (usual, own))
    chances = [(quantiles < 1).mean(axis=1) for quantiles in (fit, other)]
    is_warned = abs(chances[0] - chances[1]) > MAX_DIFFERENCE
    is_warned |= (fit[:, 99] < other[:, 9]) | (fit[:, 99] > other[:, 189])
    errors = [abs(np.log(q[:, 99] / own["truth"].to_numpy())) for q in (fit, other)]
    closer = (errors[1] < errors[0])[is_warned].sum()
    result = f"{is_warned.sum()}; {closer}"
    return Row(f"{title}: default fits that conflict with it; of those, it is closer for", result)


def rows(kind: str) -> Iterator[Row]:
    title, least, most, brier, rank = SETS[kind]
    own = fits(kind, preset)
    title, truth, factor = f"{len(own)} stocks, {title}", own["truth"], own["factor"].to_numpy()
    target = f"{least:.0%} to {most:.0%}" + f"; {brier}; {rank}" * (brier < 1)

    def judged(label: str, found: dict[str, float]) -> Row:
        is_covered = least - 1e-9 <= found["covered"] <= most
        passed = is_covered and found["brier"] <= brier and found["rank"] >= rank
        return Row(f"{title}: {label}", _shown(found), target, passed)

    yield judged("**the preset**", scores(own["status"], truth))
    if kind == "catch":
        listed = scores(own["status"], truth, factor)
        yield judged("the preset, with ICES stocks against B_trigger", listed)
        listed = scores(_constant(kind, True), truth * factor)
        yield Row(f"{title}: a constant, with ICES stocks against B_trigger", _shown(listed, False))
    yield Row(f"{title}: a constant", _shown(scores(_constant(kind, False), truth), False))
    usual = fits(kind, default)
    yield Row(f"{title}: the defaults", _shown(scores(usual["status"], truth), kind != "catch"))
    released = scores(fits(kind, first_release)["status"], truth)
    yield Row(f"{title}: the first release's defaults", _shown(released))
    if kind != "catch":
        yield _conflicts(title, own, usual)
    yield from _peers() if kind == "ices" else ()
    yield Row(
        f"{title}: converged and median CPU time, with the preset and with the defaults",
        "; ".join(
            f"{(t['cause'] == '').sum()}, {t['seconds'].median():.1f} s" for t in (own, usual)
        ),
    )
    if kind == "catch":
        yield from _advice(title, own)
        yield from _other_models(own)


def write_track_record() -> None:
    record: dict = {"command": "make studies PARTS=status"}
    for make in (preset, default):
        for name, kinds in {"catch": ["catch"], "index": ["index", "ices"]}.items():
            table = pd.concat([fits(kind, make) for kind in kinds])
            found = scores(table["status"], table["truth"])
            kept = {key: round(found[key], 3) for key in ("stocks", "covered", "same_side")}
            record[f"{make.__name__}_{name}"] = kept
    with atomic(shipped("priors") / TRACK_RECORD) as scratch:
        scratch.write_text(tomli_w.dumps(record), encoding="utf-8")


def main() -> list[Row]:
    warnings.simplefilter("ignore", ba.InputWarning)
    found = [row for kind in SETS for row in rows(kind)]
    write_track_record()
    return found
