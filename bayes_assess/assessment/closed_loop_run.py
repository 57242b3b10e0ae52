"""Running an evaluation file and writing its folder of results."""

from typing import Any

from bayes_assess.assessment.evaluation import Study
from bayes_assess.errors import located
from bayes_assess.files import PathLike, staged
from bayes_assess.reporting.closed_loop_page import report_evaluation
from bayes_assess.reporting.spreadsheets import write_csv
from bayes_assess.simulation import Evaluation, evaluate, tune


def run_study(study: Study, folder: PathLike, **changes: Any) -> Evaluation:
    """Tune and evaluate, and only when every file is ready, replace the results in `folder`."""
    options, procedures, remarks = {**study.options, **changes}, dict(study.procedures), []
    with staged(folder, keep=True) as scratch:
        for name, (how, make) in study.tuning.items():
            scenario = how.scenario or next(iter(study.scenarios))
            aim = how.model_dump(include={"between", "target", "measure"})
            with located(f"Tuning '{name}'"):
                found = tune(make, study.scenarios[scenario], **aim, **options)
            procedures[name] = found.procedure
            remarks.append(
                f"{name} is tuned to {how.parameter} = {found.value:.4g}, at which {how.measure} "
                f"in '{scenario}' is {found.risk:.3g}, against a target of {how.target:g}."
            )
        result = evaluate(study.scenarios, procedures, **options)
        write_csv(result.performance, scratch / "performance.csv")
        page = scratch / "report.html"
        report_evaluation(result, page, study.name, study.description, study.units, remarks)
    return result
