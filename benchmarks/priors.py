"""The cost of turning a life history into priors."""

from bayes_assess import priors
from benchmarks.harness import cpu_seconds
from benchmarks.tables import Row


def main() -> list[Row]:
    # A very long-lived fish has the most ages. Its M and steepness are left to be estimated.
    history = priors.LifeHistory(
        taxon="Hoplostethus atlanticus",
        max_age=priors.lognormal(median=130, log_sd=0.2),
        linf=40,
        k=priors.lognormal(median=0.06, log_sd=0.15),
        age_at_maturity=priors.lognormal(median=31, log_sd=0.1),
        maturity_width=5,
    )
    rows = []
    for method in (priors.demographic_r, priors.r_and_shape):
        seconds = cpu_seconds(lambda f=method: f(history, draws=10_000).prior, repeats=3)
        measure = f"10,000 draws of `{method.__name__}` for a fish that lives 130 years, CPU time"
        rows.append(Row(measure, f"{seconds:.2f} s", "Under 2 s", seconds < 2))
    return rows
