"""Writing a report: a self-contained web page, a Word summary, and the files of its figures."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2

from bayes_assess.advice.catch_options import Advice
from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.advice.joint import JointRisk
from bayes_assess.advice.stochastic import StochasticPoints
from bayes_assess.data.other_results import Results
from bayes_assess.diagnostics.changes import Changes
from bayes_assess.diagnostics.pooling import PoolingEffect
from bayes_assess.diagnostics.result import Diagnostic
from bayes_assess.errors import InputError
from bayes_assess.files import PathLike, atomic, staged
from bayes_assess.inference.result import Fit
from bayes_assess.reporting import figure_files, wording
from bayes_assess.reporting.blocks import SHADES, Gallery, Table
from bayes_assess.reporting.contents import gather
from bayes_assess.reporting.formats import numeric_columns


def report(
    fit: Fit,
    path: PathLike,
    *,
    year: int | None = None,
    thresholds: Collection[str] = (),
    description: str = "",
    advice: Advice | JointRisk | Iterable[Advice | JointRisk] | None = None,
    diagnostics: Iterable[Diagnostic | str] = (),
    scenarios: Mapping[str, Fit] | Ensemble | None = None,
    pooling: PoolingEffect | None = None,
    compare_with: Results | Mapping[str, Results] | None = None,
    changes: Changes | None = None,
    stochastic: StochasticPoints | None = None,
    figures: PathLike | None = None,
) -> Path:
    """Write the report of a fit, as one web page, or its summary as a Word document.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    path : path
        The file to write, whose name ends in .html or .docx.
    year : int, optional
        The year of status, by default the last with a catch. Under ICES's and PFMC's styles,
        that of biomass is the next.
    thresholds : list of str, optional
        More statements, as for `status`.
    description : str, optional
        Plain text to print under the title.
    advice : Advice or JointRisk or list of Advice or JointRisk, optional
        The result of `advise` or `joint_risk`, or a list of them.
    diagnostics : list of Diagnostic or str, optional
        As for `check`.
    scenarios : mapping or Ensemble, optional
        Named fits to compare, or their ensemble.
    pooling : PoolingEffect, optional
        For a multi-stock fit, the result of `pooling_effect`, which puts the separate fits beside
        the pooled one.
    compare_with : path or DataFrame or mapping, optional
        Another assessment's table of results, as for `compare_with`, or such tables by name.
    changes : Changes, optional
        The result of `what_changed`.
    stochastic : StochasticPoints, optional
        The result of `stochastic_reference_points`.
    figures : path, optional
        A folder in which to write every figure of the web page as PNG and SVG, with its data.

    Returns
    -------
    pathlib.Path
        The same path.

    Examples
    --------
    >>> ba.report(fit, "albacore.html").exists()
    True
    >>> _ = ba.report(fit, "albacore.docx", advice=ba.advise(fit, style="iccat", draws=200))
    """
    if not (is_word := Path(path).suffix.lower() == ".docx"):
        _check_name(path, ", or .docx for a Word summary")
    parts, gallery = (
        gather(
            fit,
            year=year,
            thresholds=thresholds,
            description=description,
            advice=advice,
            diagnostics=diagnostics,
            scenarios=scenarios,
            pooling=pooling,
            compare_with=compare_with,
            changes=changes,
            stochastic=stochastic,
        ),
        Gallery(),
    )
    page = "" if is_word and figures is None else web_page(parts, gallery)
    if is_word:
        write_summary(parts, gallery, path)
    else:
        _write(page, path)
    if figures is not None:
        with staged(figures, outdated=figure_files.earlier(Path(figures))) as scratch:
            figure_files.write(gallery, scratch)
    return Path(path)


def write_all(parts: dict[str, Any], folder: Path) -> None:
    """Write the page, the summary and the figures into a scratch folder."""
    gallery = Gallery()
    _write(web_page(parts, gallery), folder / "report.html")
    write_summary(parts, gallery, folder / "summary.docx")
    figure_files.write(gallery, folder / "figures")


def web_page(parts: dict[str, Any], gallery: Gallery) -> str:
    """Return the page of a fit's report, and leave its pictures in the gallery."""
    return _filled("multi_stock.html" if "stocks" in parts else "report.html", gallery, parts)


def write_summary(parts: dict[str, Any], gallery: Gallery, path: PathLike) -> None:
    """Write the first screen, the advice and the checks as a Word document."""
    from bayes_assess.reporting.word import Document

    fit, said = parts["fit"], parts["briefing"]
    unconverged = next((text for text in said.alarms if text.startswith("NOT CONVERGED")), "")
    document = Document(fit.model.name, gallery, unconverged)
    document.paragraphs([parts["subtitle"], parts["description"]], "Note")
    document.alarms(said.alarms)
    for title, sentences in {"Stock status": said.status, "Advice": said.advice}.items():
        if sentences:
            document.heading(title)
            several = len(fit.stocks) > 1
            document.paragraphs(sentences if several else [sentences[0], " ".join(sentences[1:])])
    document.heading("What most limits trust in this")
    document.paragraphs(said.limits, "List Number")
    document.blocks([parts["lead"]])
    for _, risks in parts["advice"]["joint"]:
        document.blocks([Table("Each stock's risk at each effort.", risks)])
    for stock in parts["advice"]["stocks"]:
        document.heading(stock["title"] + stock["suffix"])
        document.paragraphs(stock["summary"])
        document.blocks(block for block in stock["blocks"] if block is not parts["lead"])
        document.paragraphs([" ".join(stock["assumptions"])], "Note")
    if parts["changes"]:
        document.heading("What changed since the last assessment")
        document.blocks(parts["changes"]["blocks"])
    document.heading("Status and reference points")
    for name, own in parts.get("stocks", {"": parts}).items():
        document.blocks(
            [
                Table(f"Status{name and ' of '}{name}.", own.get("advised_status", own["status"])),
                *own["points"],
            ]
        )
    document.heading("Checks")
    document.alarms(parts["conflicts"])
    document.blocks([Table("Checks of the fit.", parts["check_table"], parts["verdict"])])
    if len(parts["added"]):
        document.blocks([Table("Terms that the analyst added to the model.", parts["added"])])
    document.paragraphs([parts["provenance"]], "Note")
    document.save(path)


def render(template: str, path: PathLike, **context: Any) -> Path:
    """Fill a template, escaping all text, and write the page atomically."""
    _check_name(path)
    _write(_filled(template, Gallery(), context), path)
    return Path(path)


def _check_name(path: PathLike, or_else: str = "") -> None:
    if (suffix := Path(path).suffix.lower()) not in (".html", ".htm"):
        raise InputError(
            f"A report is a web page, so its name must end in .html{or_else}, not '{suffix}'."
        )


def _filled(template: str, gallery: Gallery, context: Mapping[str, Any]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_assess.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"show": gallery.show, "shades": SHADES, "contents": []}
    environment.filters |= {"narrowed": wording.narrowed, "numeric": numeric_columns}
    return environment.get_template(template).render(context)


def _write(page: str, path: PathLike) -> None:
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
