"""Real Stock Synthesis models, against SS3's own output."""

import re
import shutil

import pytest

import bayes_assess as ba
from bayes_assess.inference.replay import compared

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")
MODELS = ["simple", "simple_with_discard", "pacific_hake_2018", "sablefish_2015"]


def folder_of(reference, name):
    return reference / "data/catch_at_age" / f"ss3_{name}"


@pytest.mark.parametrize("name", MODELS)
def test_the_replay_gives_ss3s_output(reference, record, name):
    table = compared(folder_of(reference, name))
    yearly, totals = table.dropna(subset="year"), table[table["year"].isna()]
    share = (yearly["value"] / yearly["stated"] - 1).abs().max()
    units = (totals["value"] - totals["stated"]).abs().max()
    assert record(
        f"{name}: largest error in SSB or recruits; in {len(totals)} likelihoods",
        f"{share:.4%}; {units:.3f} units",
        "0.1%; 0.1% or 0.1",
        table["agrees"].all() and len(yearly) > 60,
    )


def _outcome(folder):
    try:
        stock = ba.read_ss3(folder)
    except ba.InputError as error:
        return "named" if re.search(r", line \d+", str(error)) else f"no line: {error}"
    return repr(stock.to_dict())


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS[:3])
def test_damaged_files_are_not_misread(reference, record, tmp_path, name):
    folder = shutil.copytree(
        folder_of(reference, name), tmp_path / name, copy_function=shutil.copyfile
    )
    whole, counts, misread = _outcome(folder), {"named": 0, "same": 0, "row": 0}, []
    for path in sorted(path for path in folder.iterdir() if path.suffix.lower() == ".ss"):
        lines = path.read_text().splitlines()
        places = [i for i, line in enumerate(lines) if line.partition("#")[0].strip()]
        for at, is_cut in ((at, is_cut) for at in places[1:] for is_cut in (True, False)):
            path.write_text("\n".join(lines[:at] + lines[at + 1 :] * (not is_cut)))
            outcome = {"named": "named", whole: "same"}.get(_outcome(folder))
            is_listed = not is_cut and len(lines[at].partition("#")[0].split()) >= 3
            if outcome or is_listed:
                counts[outcome or "row"] += 1
            else:
                misread.append((path.name, at + 1, is_cut))
        path.write_text("\n".join(lines))
    print(misread)
    assert record(
        f"{name}, damaged: refused with a line; read the same; a row of a list lost; misread",
        "; ".join(map(str, [*counts.values(), len(misread)])),
        "none misread",
        not misread,
    )
