"""The Belgian and French files, and their synthetic stand-ins."""

import json

import pandas as pd
import pytest

from helpers import DataWarning, load_belgium, load_french_claims, load_french_panel
from helpers.datasets import belgium, files, loading, stand_ins
from helpers.datasets.catalogue import public_files
from scripts.summarise_casdatasets import summarise

COLUMNS = {
    load_belgium: "exposure claims cost age sex bonus_malus power vehicle_age coverage fuel use "
    "fleet postcode longitude latitude",
    load_french_panel: "policy year exposure claims usage vehicle_type power",
    load_french_claims: "policy cost",
}


def test_the_belgian_portfolio(original_belgium):
    cars = original_belgium
    assert cars.claims.value_counts().tolist() == [144_936, 16_539, 1_556, 162, 17, 2]
    assert round(cars.exposure.sum(), 1) == 145_216.8 and cars.postcode.nunique() == 583
    assert cars.sex.value_counts().to_dict() == {"Male": 120_044, "Female": 43_168}
    assert cars.longitude.between(2.5, 6.4).all() and cars.latitude.between(49.5, 51.5).all()


def test_the_french_files(original_panel, original_claims):
    assert original_panel.policy.nunique() == (original_panel.year == 2006).sum() == 72_749
    assert original_panel.usage.value_counts()["U15"] == 171_250
    assert original_claims.cost.nlargest(3).round().tolist() == [4_075_401, 1_403_057, 1_301_173]


def test_each_profile_occurs_in_the_portfolio(original_belgium):
    assert original_belgium.merge(belgium.profiles().reset_index()).Driver.nunique() == 3


def test_a_band_holds_the_values_in_its_name():
    values = pd.DataFrame(dict.fromkeys(belgium.BANDS, range(100))).assign(age=range(18, 118))
    for name, bands in belgium.banded(values).items():
        spans = values[name].groupby(bands).agg(["min", "max"])
        *closed, (last, low, _) = spans.itertuples()
        assert last == f"{low}+"
        assert all(band in (f"{low}-{high}", f"{high}") for band, low, high in closed)


@pytest.mark.parametrize("loader", public_files())
def test_the_quick_copy_is_the_file(loader):
    file = public_files()[loader]
    if not loading.has_original(file):
        pytest.skip(f"needs the original {file.name}")
    loading.load(file)
    pd.testing.assert_frame_equal(loading.load(file), file.read(files.locate(file)))


@pytest.mark.parametrize("load", COLUMNS, ids=lambda load: load.__name__)
def test_a_stand_in_is_seeded_and_says_what_it_is(no_data, load):
    with pytest.warns(DataWarning, match="synthetic stand-in"):
        rows, again = load(), load()
    pd.testing.assert_frame_equal(rows, again)
    assert list(rows) == COLUMNS[load].split() and rows.notna().all(axis=None)
    assert not rows.attrs["original"] and "synthetic" in rows.attrs["source"]


def test_the_stand_ins_resemble_the_originals(original_belgium, original_panel, original_claims):
    shipped = json.loads(stand_ins.SUMMARY.read_text(encoding="utf-8"))
    assert summarise(original_belgium, original_panel, original_claims) == shipped
    pairs = (stand_ins.belgium(), original_belgium), (stand_ins.french_panel(), original_panel)
    for drawn, real in pairs:
        assert drawn.dtypes.to_dict() == real.dtypes.to_dict()
        assert drawn.claims.mean() == pytest.approx(real.claims.mean(), rel=0.05)
    median = stand_ins.french_claims().cost.median()
    assert median == pytest.approx(original_claims.cost.median(), rel=0.05)
