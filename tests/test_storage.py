import pytest
import xarray as xr

import bayes_assess as ba
from bayes_assess import storage


def test_a_saved_fit_comes_back_whole(albacore_fit, tmp_path):
    import arviz as az

    path = ba.save(albacore_fit, tmp_path / "new folder" / "fit.nc")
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

    def half_written(tree, target, **_):
        target.write_text("half")
        raise KeyboardInterrupt

    monkeypatch.setattr(xr.DataTree, "to_netcdf", half_written)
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
