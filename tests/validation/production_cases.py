"""The reference stocks of the production model, and JABBA's settings for three of them."""

import warnings

import bayes_assess as ba

ONE_FILE = {
    "albacore": "albacore_south_atlantic.csv",
    "hake": "hake_namibia.csv",
    "rock lobster": "rock_lobster_nz.csv",
    "pink ling": "pink_ling_sessf.csv",
}
THREE_FILES = {
    "swordfish": [f"jabba_swordfish/{name}SWO_SA.csv" for name in ("Catch", "cpue", "se")],
    "bigeye": [f"jabba_bigeye/{name}BET.csv" for name in ("catch", "cpue", "se")],
}
EXCLUDED = {"swordfish": ["BRA_LL1"], "pink ling": ["records", "geom"]}

# Median K, median r and its log SD, log SD of initial depletion, shape, fixed observation SD.
JABBA = {
    "swordfish": (250_000, 0.42, 0.37, 0.246221, 1.188, 0.2),
    "bigeye": (1_000_000, 0.2, 0.5, 0.198042, 1.001, 0.1),
    "albacore": (250, 0.25, 0.5, 0.099751, 2, 0.05),
}


def files(reference, name):
    return [
        reference / "data/production" / f for f in THREE_FILES.get(name) or [ONE_FILE[name]] * 2
    ]


def stock(reference, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ba.InputWarning)  # bigeye's errors match by position
        return ba.read_stock(*files(reference, name), exclude_indices=EXCLUDED.get(name, ()))


def jabba_model(reference, name):
    size, r, r_sd, start_sd, shape, fixed = JABBA[name]
    priors = {
        "K": ba.priors.lognormal(median=size, log_sd=0.832555),
        "r": ba.priors.lognormal(median=r, log_sd=r_sd),
        "initial_depletion": ba.priors.lognormal(median=1, log_sd=start_sd),
        "shape": shape,
    }
    return ba.Production(stock(reference, name), priors, preset="jabba", fixed_obs_sd=fixed)


def key_quantities(fit):
    """K, r, MSY, and B/B_MSY and F/F_MSY in the last catch year."""
    table = fit.statistics
    last = table["year"].isna() | (table["year"] == fit.model.stock.years[-1])
    return table[last].set_index("quantity").loc[["K", "r", "MSY", "B_over_BMSY", "F_over_FMSY"]]
