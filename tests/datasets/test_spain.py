import gzip
import hashlib
import http.server
import threading

import pandas as pd
import pytest

from helpers import DataError, DataWarning, load_spain
from helpers.datasets import download, spain

TEXT = b"".join(gzip.decompress(spain.STAND_IN.read_bytes()).splitlines(keepends=True)[:200])


@pytest.fixture
def publisher(no_data, monkeypatch):
    """A server on loopback that stands for the publisher, with a small file as the original."""
    released = threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests += 1
            if server.mode == "silent":
                released.wait(10)
                return
            if server.mode == "busy" and server.requests < 3:
                self.send_error(503)
                return
            body = TEXT.replace(b";P;", b";D;") if server.mode == "wrong" else TEXT
            self.send_response(404 if server.mode == "missing" else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:999] if server.mode == "cut" else body)

        def log_message(self, *_):
            pass

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.mode, server.requests = "good", 0
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    rows = pd.read_csv(spain.STAND_IN, sep=";", nrows=199)
    totals = 199, rows.N_claims_year.sum(), round(rows.Cost_claims_year.sum())
    monkeypatch.delenv("MOTORBOOK_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(spain, "URL", f"http://127.0.0.1:{server.server_port}/file")
    monkeypatch.setattr(spain, "SHA256", hashlib.sha256(TEXT).hexdigest())
    monkeypatch.setattr(spain, "TOTALS", totals)
    monkeypatch.setattr(spain, "TIMEOUT_SECONDS", 1)
    monkeypatch.setattr(download, "PAUSE_SECONDS", 0)
    yield server
    released.set()
    server.shutdown()
    server.server_close()


def test_a_good_download_is_cached(publisher, no_data):
    assert load_spain().attrs["original"]
    assert len(load_spain()) == 199
    assert publisher.requests == 1
    assert (no_data / "spanish_motor.csv").read_bytes() == TEXT


@pytest.mark.parametrize(
    "mode, cause, attempts",
    [("cut", "failed", 3), ("wrong", "hash", 3), ("silent", "Timeout", 1), ("missing", "HTTP", 1)],
)
def test_a_bad_download_gives_the_stand_in_and_is_not_kept(
    publisher, no_data, mode, cause, attempts
):
    publisher.mode = mode
    with pytest.warns(UserWarning, match=f"synthetic stand-in.*{cause}.*doi.org"):
        assert not load_spain().attrs["original"]
    assert not list(no_data.glob("*"))
    assert publisher.requests == attempts


def test_a_passing_failure_is_retried_aloud(publisher, capsys):
    publisher.mode = "busy"
    assert load_spain().attrs["original"]
    said = capsys.readouterr().err
    assert "Trying to download" in said and "Trying again (3 of 3)" in said


def test_another_file_in_the_cache_is_left_alone(publisher, no_data, monkeypatch):
    no_data.mkdir()
    (no_data / "spanish_motor.csv").write_bytes(TEXT[:999])
    with monkeypatch.context() as offline, pytest.warns(match="is not the published file"):
        offline.setenv("MOTORBOOK_OFFLINE", "1")
        assert not load_spain().attrs["original"]
    assert len(load_spain()) == len(load_spain()) == 199
    assert publisher.requests == 1
    assert (no_data / "spanish_motor.csv").read_bytes() == TEXT[:999]


def test_a_resaved_original_in_the_cache_is_used(publisher, no_data):
    no_data.mkdir()
    (no_data / "spanish_motor.csv").write_bytes(TEXT.replace(b"\n", b"\r\n"))
    assert spain.has_original() and load_spain().attrs["original"]
    assert publisher.requests == 0


def test_offline_asks_for_nothing(publisher, monkeypatch):
    monkeypatch.setenv("MOTORBOOK_OFFLINE", "1")
    with pytest.warns(UserWarning, match="turned off"):
        load_spain()
    assert publisher.requests == 0


def test_version_1_reads_as_version_2(publisher, monkeypatch, tmp_path):
    old = pd.read_csv(spain.STAND_IN, sep=";", nrows=199, dtype=str)
    old["Distribution_channel"] = old.Distribution_channel.replace("0", "00/01/1900")
    old.to_csv(tmp_path / "v1.csv", sep=";", index=False)
    new = load_spain()
    monkeypatch.setenv("MOTORBOOK_SPANISH_CSV", str(tmp_path / "v1.csv"))
    pd.testing.assert_frame_equal(load_spain(), new)
    assert load_spain().attrs["original"]


def test_an_altered_file_is_not_called_original(monkeypatch, tmp_path):
    (tmp_path / "part.csv").write_bytes(TEXT)
    monkeypatch.setenv("MOTORBOOK_SPANISH_CSV", str(tmp_path / "part.csv"))
    with pytest.warns(UserWarning, match="not the published file"):
        assert not load_spain().attrs["original"]


@pytest.mark.parametrize(
    "content, cause", [(None, "not a file"), (b"", "cannot be read"), (b"a,b\n1,2\n", "column ID")]
)
def test_a_wrong_named_file_is_an_error(monkeypatch, tmp_path, content, cause):
    if content is not None:
        (tmp_path / "file.csv").write_bytes(content)
    monkeypatch.setenv("MOTORBOOK_SPANISH_CSV", str(tmp_path / "file.csv"))
    with pytest.raises(DataError, match=cause):
        load_spain()


def test_the_pricing_extract(original_spain):
    cars = spain.pricing_extract(original_spain)
    assert (len(cars), round(cars.exposure.sum()), cars.claims.sum()) == (20_632, 37_997, 13_954)
    assert round(cars.cost.sum(), 2) == 8_163_865.17
    assert round(cars.cost.sum() / cars.earned_premium.sum(), 3) == 0.647


def test_the_extract_decodes_a_countdown_worked_by_hand(stand_in):
    starts = pd.to_datetime(["2016-06-01", "2017-06-01", "2018-06-01", "2017-01-01", "2018-02-01"])
    rows = stand_in.head(5).assign(
        ID=[1, 1, 1, 2, 3],
        Type_risk=3,
        Policies_in_force=1,
        Date_last_renewal=starts,
        Date_next_renewal=starts + pd.DateOffset(years=1),
        Date_lapse=pd.to_datetime([None, None, None, "2017-01-31", None]),
        N_claims_year=[3, 1, 0, 0, 1],
        Cost_claims_year=[500, 70, 0, 0, 9],
        Premium=[100, 200, 300, 400, 500],
    )
    cars = spain.pricing_extract(rows[::-1])
    assert cars[["claims", "cost", "premium"]].values.tolist() == [[3, 570, 100], [0, 0, 400]]
    assert list(cars.exposure * 365.25) == pytest.approx([365 + 365 + 183, 30])
    assert list(cars.earned_premium * 365.25) == pytest.approx([365 * 300 + 183 * 300, 30 * 400])


def test_the_released_extract_is_unchanged_and_names_its_successor(original_spain):
    with pytest.warns(DataWarning, match="pricing_extract"):
        years = spain.full_years(original_spain)
    assert original_spain.Date_last_renewal[0] == pd.Timestamp("2015-11-05")
    assert original_spain.Date_lapse.isna().sum() == 70_408
    assert len(years) == 20_632
    assert years[["cost", "premium"]].mean().round(2).tolist() == [310.18, 334.33]
