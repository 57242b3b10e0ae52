"""Examples whose data are fetched. The source here is a local server of invented files."""

import functools
import hashlib
import http.server
import re
import threading

import pytest

import bayes_assess as ba
from bayes_assess.assessment import downloads
from bayes_assess.files import read_toml, shipped

CONTENT = b"year,catch\r\n2000,5\r\n"


@pytest.fixture
def source(tmp_path, monkeypatch):
    """Yield an example's folder, and the file that its source serves."""
    (served := tmp_path / "site/owner/repo/abc1234/data/STOCK_catch.csv").parent.mkdir(parents=True)
    served.write_bytes(CONTENT)
    (example := tmp_path / "invented").mkdir()
    (example / "sources.toml").write_text(
        '[[source]]\nrepository = "owner/repo"\ncommit = "abc1234"\nprefix = "data/STOCK_"\n'
        'reference = "data/stock"\nfolder = "data"\n'
        f'sha256 = {{ "catch.csv" = "{hashlib.sha256(CONTENT).hexdigest()}" }}\n'
    )
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "site")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(downloads, "_HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv(downloads.REFERENCE, raising=False)
        yield example, served
        server.shutdown()


def test_a_file_is_downloaded_once(source):
    example, served = source
    assert (downloads.assembled(example) / "data/catch.csv").read_bytes() == CONTENT
    served.unlink()
    assert (downloads.assembled(example) / "data/catch.csv").read_bytes() == CONTENT


@pytest.mark.parametrize("fault", ["changed", "gone"])
def test_without_the_published_file_it_says_what_it_needs(source, tmp_path, fault):
    example, served = source
    served.write_text("other") if fault == "changed" else served.unlink()
    with pytest.raises(ba.InputError, match=r"set BAYES_ASSESS_REFERENCE.*data/stock/catch.csv"):
        downloads.assembled(example)
    assert not list(tmp_path.glob("cache/**/*.csv"))


def test_the_reference_folder_takes_the_place_of_the_download(source, tmp_path, monkeypatch):
    example, served = source
    served.unlink()
    (own := tmp_path / "data/stock/catch.csv").parent.mkdir(parents=True)
    monkeypatch.setenv(downloads.REFERENCE, str(tmp_path))
    own.write_text("edited")
    with pytest.raises(ba.InputError, match="checksum differs"):
        downloads.assembled(example)
    own.write_bytes(CONTENT)
    assert (downloads.assembled(example) / "data/catch.csv").read_bytes() == CONTENT


def test_every_source_is_pinned():
    files = list(shipped("models").glob("downloaded/*/sources.toml"))
    for own in (own for path in files for own in read_toml(path)["source"]):
        assert re.fullmatch("[0-9a-f]{7,40}", own["commit"])
        assert all(re.fullmatch("[0-9a-f]{64}", digest) for digest in own["sha256"].values())
    assert len(files) == 4
