"""Finding and downloading the real order books, from a server on loopback."""

import functools
import http.server
import threading

import pytest

from shopwright import InputError, load
from shopwright.scenarios.benchmarks import order_books


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The folder from which the workbook is downloaded, into an empty cache."""
    (tmp_path / "served").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("SHOPWRIGHT_DATA", str(tmp_path / "nowhere"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(order_books, "URL", f"http://127.0.0.1:{server.server_port}/input.xlsx")
        monkeypatch.setattr(order_books, "_cache", lambda: tmp_path / "cache")
        yield tmp_path / "served"
        server.shutdown()


def test_it_is_downloaded_once(served, data):
    (served / "input.xlsx").write_bytes((data / "pcb" / "input.xlsx").read_bytes())
    assert len(load("pcb-1").jobs) == 164
    (served / "input.xlsx").unlink()
    assert len(load("pcb-2").jobs) == 170


def test_the_data_folder_comes_first(served, data, monkeypatch):
    monkeypatch.setenv("SHOPWRIGHT_DATA", str(data))
    assert len(load("pcb-3").jobs) == 175


def test_a_wrong_checksum_is_refused_and_not_kept(served):
    (served / "input.xlsx").write_text("something else")
    with pytest.raises(InputError, match="wrong checksum"):
        load("pcb-1")
    assert not list(served.parent.glob("cache/**/*.xlsx"))


def test_without_the_file_the_message_says_where_to_get_it_and_where_to_put_it(served):
    with pytest.raises(InputError, match=r"Get http://127.0.0.1.* and save it as .*cache.*SHOPWRIGHT_DATA"):
        load("pcb-1")


def test_no_folder_is_searched_unless_it_is_named(served, tmp_path, monkeypatch):
    for folder in (tmp_path / "shared" / "data" / "pcb", served / "pcb"):
        folder.mkdir(parents=True)
        (folder / "input.xlsx").write_text("something else")
    monkeypatch.delenv("SHOPWRIGHT_DATA")
    monkeypatch.chdir(served)
    with pytest.raises(InputError, match="cannot download"):
        load("pcb-1")
