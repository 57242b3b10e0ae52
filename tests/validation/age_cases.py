"""The real catch-at-age data sets, and what other programs estimate from them."""

import pandas as pd

_GULF = "data/multi_stock/gulf_of_maine"
FOLDERS = {
    "North Sea herring": "data/catch_at_age/north_sea_herring",
    "North Sea cod": "data/catch_at_age/north_sea_cod",
    "Gulf of Maine cod": f"{_GULF}/cod",
    "Gulf of Maine haddock": f"{_GULF}/haddock",
    "Pollock": f"{_GULF}/pollock",
    "White hake": f"{_GULF}/white_hake",
    "American plaice": f"{_GULF}/american_plaice",
    "Cape Cod yellowtail": f"{_GULF}/yellowtail_flounder",
    "ASAP yellowtail": "data/catch_at_age/asap_snema_yellowtail",
}


def data_section(reference, name):
    folder = reference / FOLDERS[name]
    is_asap = name.startswith("ASAP")
    return {"asap": str(folder / "SNEMAYT_ASAP.dat")} if is_asap else {"lowestoft": str(folder)}


def peer_results(reference, name):
    """SAM's estimates by year, or ASAP's where the data are ASAP's."""
    paths = (
        reference / FOLDERS[name] / f"{stem}.csv"
        for stem in ("sam_results", "sam_summary", "asap_results")
    )
    return pd.read_csv(next(path for path in paths if path.exists()), index_col="year")
