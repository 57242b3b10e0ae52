import gzip
from dataclasses import replace

import h5py
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bayes_assess as ba
from bayes_assess import storage
from bayes_assess.engine import compat
from bayes_assess.storage import derived
from tests.test_public_interface import SAVED


def test_a_saved_fit_comes_back_whole(albacore_fit, tmp_path):
    import arviz as az

    path = ba.save(albacore_fit, tmp_path / "new folder" / "fit.nc", compact=False)
    loaded = ba.load(path)
    assert (loaded.model, loaded.settings) == (albacore_fit.model, albacore_fit.settings)
    assert loaded.versions == albacore_fit.versions
    assert type(loaded.idata) is type(albacore_fit.idata)
    assert loaded.groups.keys() == albacore_fit.groups.keys()
    for name, group in albacore_fit.groups.items():
        xr.testing.assert_identical(loaded.groups[name], group)
    assert ba.status(loaded).equals(ba.status(albacore_fit))
    assert az.from_netcdf(path)["posterior"]["K"].shape == (4, 2000)


def test_a_failed_save_leaves_the_old_file(unconverged_fit, tmp_path, monkeypatch):
    path = ba.save(unconverged_fit, tmp_path / "fit.nc")

    def half_written(groups, target):
        target.write_text("half")
        raise KeyboardInterrupt

    monkeypatch.setattr(storage, "_write", half_written)
    with pytest.raises(KeyboardInterrupt):
        ba.save(unconverged_fit, path)
    assert not ba.load(path).converged
    assert list(tmp_path.iterdir()) == [path]


def test_other_files_are_refused(unconverged_fit, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
        path = ba.save(unconverged_fit, tmp_path / "fit.nc")
    with pytest.raises(ba.InputError, match=r"format version 99.*Upgrade"):
        ba.load(path)
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(ba.InputError, match="damaged"):
        ba.load(tmp_path / "cut.nc")
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(ba.InputError, match="not saved by bayes-assess"):
        ba.load(tmp_path / "other.nc")


@pytest.fixture
def every_fit_is_large(monkeypatch):
    monkeypatch.setattr(derived, "LARGEST_WHOLE", 0)


def stored(path):
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return compat.to_groups(tree.load())


def assert_same(loaded, fit):
    assert loaded.groups.keys() == fit.groups.keys()
    for name, group in fit.groups.items():
        xr.testing.assert_identical(loaded.groups[name], group)
        assert list(loaded.groups[name]) == list(group)


@pytest.mark.filterwarnings("ignore::bayes_assess.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")
@pytest.mark.parametrize("family", ["production", "sra", "db-sra", "catch-at-age", "multi-stock"])
@pytest.mark.slow
def test_a_large_fit_is_rebuilt_exactly(family, every_fit_is_large, tmp_path, monkeypatch):
    monkeypatch.setattr(derived, "_SMALL", 1)
    (old := tmp_path / "old.nc").write_bytes(
        gzip.decompress((SAVED / "format-1" / f"{family}.nc.gz").read_bytes())
    )
    short = {"tune": 20, "adaptation": "diagonal", "min_depth": 0, "target_accept": 0.6}
    settings = {} if family == "db-sra" else short
    fit = ba.fit(ba.load(old).model, seed=1, chains=2, draws=10, cores=1, **settings)
    path = ba.save(fit, tmp_path / "fit.nc")
    groups = stored(path)
    for name in groups.keys() & {"log_likelihood", "posterior_predictive"}:
        assert all(values[0, 0].size == 1 for values in groups[name].values())
    opened = compat.az.from_netcdf(path)["posterior"]
    for name in (name for name in fit.posterior if name.endswith(("B_over_BMSY", "biomass"))):
        assert groups["posterior"][name].dtype == np.float32
        assert name not in groups["prior"]
        np.testing.assert_allclose(opened[name], fit.posterior[name], rtol=1e-6)
    loaded = ba.load(path)
    assert_same(loaded, fit)
    assert ba.status(loaded).equals(ba.status(fit))
    assert_same(ba.load(ba.save(loaded, path)), fit)


def test_a_small_fit_is_stored_whole(unconverged_fit, tmp_path):
    groups = stored(ba.save(unconverged_fit, tmp_path / "fit.nc"))
    for name, group in compat.to_groups(unconverged_fit.idata).items():
        xr.testing.assert_identical(groups[name], group)


def test_a_fit_with_added_terms_is_stored_whole(albacore, every_fit_is_large, tmp_path):
    with albacore.build() as graph:
        pm.Normal("acoustic", graph["biomass"][-2], 50, observed=150)
    with pytest.warns(ba.ConvergenceWarning):
        fit = ba.fit(graph, seed=1, draws=30, tune=50, chains=2, cores=1)
    path = ba.save(fit, tmp_path / "fit.nc")
    assert "fingerprints" not in stored(path)["bayes_assess"]
    assert_same(ba.load(path), fit)


@pytest.mark.parametrize(
    "change",
    [
        lambda group: group.assign(biomass=2 * group["biomass"]),
        lambda group: group.isel(draw=slice(None, None, 2)),
        lambda group: group.drop_vars("K"),
    ],
)
def test_draws_that_a_user_changed_are_kept(change, unconverged_fit, every_fit_is_large, tmp_path):
    groups = compat.to_groups(unconverged_fit.idata)
    groups["posterior"] = change(groups["posterior"])
    fit = replace(unconverged_fit, idata=compat.to_idata(groups))
    assert_same(ba.load(ba.save(fit, tmp_path / "fit.nc")), fit)


@pytest.mark.parametrize(
    ("variable", "place"), [("bayes_assess/fingerprints", -1), ("posterior/biomass", (0, 3, 5))]
)
def test_other_numbers_are_never_rebuilt_silently(
    variable, place, unconverged_fit, every_fit_is_large, tmp_path
):
    path = ba.save(unconverged_fit, tmp_path / "fit.nc")
    with h5py.File(path, "r+") as file:
        file[variable][place] *= 1.001
    with pytest.raises(ba.InputError, match=r"does not give the same \w+/\w+ .*compact=False"):
        ba.load(path)
