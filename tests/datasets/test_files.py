"""The one way in which every public file is found, tried on a small file of claims."""

import hashlib
import http.server
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import rdata

from helpers import DataError, DataWarning, load_french_claims
from helpers.cli import main
from helpers.datasets import casdatasets, download, france

NAME, COSTS = "freMTPL2sev.rda", [100.5, 2000.0, 30.5]
PINNED, MASTER = casdatasets.REVISIONS


def r_file(path, costs=COSTS, column="ClaimAmount"):
    rows = pd.DataFrame({"IDpol": [1, 2, 2], column: costs})
    rows.columns = rows.columns.astype(object)
    rdata.write_rda(path, {"freMTPL2sev": rows})
    return path.read_bytes()


@pytest.fixture
def published(no_data, monkeypatch, tmp_path):
    content = r_file(tmp_path / "published.rda")
    monkeypatch.setattr(france, "CLAIMS_SHA256", hashlib.sha256(content).hexdigest())
    monkeypatch.setattr(france, "CLAIMS_TOTALS", (3, 2131))
    return content


@pytest.fixture
def server(published, monkeypatch):
    """A repository on loopback. ``faults`` says what is wrong at each revision."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            revision = self.path.split("/")[1]
            server.asked.append(revision)
            fault = server.faults.get(revision)
            if fault == "missing" or not self.path.endswith(f"/data/{NAME}"):
                self.send_error(404)
                return
            self.send_response(200)
            self.send_header("Content-Length", str(len(published)))
            self.end_headers()
            self.wfile.write(
                {"cut": published[:50], "wrong": published[::-1]}.get(fault, published)
            )

        def log_message(self, *_):
            pass

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.faults, server.asked = {}, []
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setattr(casdatasets, "REPOSITORY", address)
    monkeypatch.setattr("helpers.datasets.spain.URL", f"{address}/spain/file")
    monkeypatch.setattr(download, "PAUSE_SECONDS", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("MOTORBOOK_OFFLINE")
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def folder(published, monkeypatch, tmp_path):
    (tmp_path / "mine").mkdir()
    monkeypatch.setenv("MOTORBOOK_DATA", str(tmp_path / "mine"))
    return tmp_path / "mine"


def is_the_original(rows):
    return rows.attrs["original"] and rows.cost.tolist() == COSTS


def test_the_named_folder_comes_first(server, folder, published):
    (folder / NAME).write_bytes(published)
    assert is_the_original(load_french_claims())
    assert server.asked == [] and [path.name for path in folder.iterdir()] == [NAME]


def test_a_file_that_the_folder_lacks_is_downloaded_once(server, folder):
    assert is_the_original(load_french_claims()) and is_the_original(load_french_claims())
    assert server.asked == [PINNED]


@pytest.mark.parametrize("fault", ["missing", "cut", "wrong"])
def test_master_is_tried_after_the_pinned_commit(server, fault):
    server.faults = {PINNED: fault}
    assert is_the_original(load_french_claims())
    assert server.asked[0] == PINNED and server.asked[-1] == MASTER


@pytest.mark.parametrize("fault", ["missing", "cut", "wrong"])
def test_a_failed_download_leaves_nothing_and_gives_the_stand_in(server, no_data, fault):
    server.faults = {PINNED: fault, MASTER: fault}
    with pytest.warns(DataWarning, match=f"synthetic stand-in.*{NAME}"):
        rows = load_french_claims()
    assert not rows.attrs["original"] and "synthetic" in rows.attrs["source"]
    assert list(no_data.iterdir()) == []


def test_a_second_load_reads_the_quick_copy(server, monkeypatch):
    first = load_french_claims()
    monkeypatch.delattr(rdata, "read_rda")
    pd.testing.assert_frame_equal(load_french_claims(), first)


def test_a_damaged_quick_copy_is_made_again(server, no_data):
    first = load_french_claims()
    (quick,) = no_data.glob("*.parquet")
    whole = quick.read_bytes()
    for damaged in [b"", whole[:200], whole[:30] + bytes(20) + whole[50:]]:
        quick.write_bytes(damaged)
        pd.testing.assert_frame_equal(load_french_claims(), first)
        assert quick.read_bytes() == whole


def test_loads_at_the_same_time_agree(server, no_data):
    with ThreadPoolExecutor(4) as pool:
        loads = [pool.submit(load_french_claims) for _ in range(4)]
    assert all(is_the_original(load.result()) for load in loads)
    assert sorted(path.suffix for path in no_data.iterdir()) == [".parquet", ".rda"]


def test_a_cache_that_cannot_be_written_does_no_harm(server, no_data, capsys):
    no_data.write_text("A file in the folder's place stops even the superuser.")
    assert is_the_original(load_french_claims())
    assert main(["fetch"]) == 1
    assert f"{no_data} cannot be written to" in capsys.readouterr().out


def test_a_wrong_file_in_the_cache_is_named_and_kept(published, no_data):
    no_data.mkdir()
    (no_data / NAME).write_bytes(b"<html>")
    with pytest.warns(DataWarning, match=f"{NAME} is not the published file"):
        assert not load_french_claims().attrs["original"]
    assert (no_data / NAME).read_bytes() == b"<html>"


def test_a_wrong_file_in_the_folder_is_named(folder, published):
    for content in [b"", b"<html>", published[:60]]:
        (folder / NAME).write_bytes(content)
        with pytest.raises(DataError, match=f"{NAME} cannot be read.*not an R data file"):
            load_french_claims()
    r_file(folder / NAME, column="Amount")
    with pytest.raises(DataError, match=f"{NAME} cannot be read.*no column 'ClaimAmount'"):
        load_french_claims()


def test_an_altered_file_is_not_hidden_by_the_quick_copy(folder, published):
    (folder / NAME).write_bytes(published)
    load_french_claims()
    r_file(folder / NAME, [1.0, 2.0, 3.0])
    with pytest.warns(DataWarning, match=f"{NAME} is not the published file"):
        rows = load_french_claims()
    assert rows.cost.sum() == 6 and not rows.attrs["original"]


def test_a_folder_that_is_not_there_is_an_error(folder):
    folder.rmdir()
    with pytest.raises(DataError, match="MOTORBOOK_DATA.*not a folder"):
        load_french_claims()


def test_fetch_says_where_each_file_is_and_which_failed(server, no_data, capsys):
    assert main(["fetch"]) == 1
    said = capsys.readouterr()
    assert f"French claim sizes: {no_data / NAME}" in said.out and said.out.count("FAILED") == 3
    assert "Could not fetch beMTPL97.rda, fremotor2freq9907b.rda, spanish_motor.csv." in said.err


def test_fetch_succeeds_with_all_four(
    original_belgium, original_panel, original_claims, original_spain, capsys
):
    assert main(["fetch"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 4
