import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fragility_db.capacity.hazus import hazus_capacity
from fragility_db.derivation.settings import DerivationSettings
from fragility_db.fitting.curves import Flag
from inventory.classes import BuildingClass
from workflows.cli import execute
from workflows.cluster import ClusterSettings, open_cluster
from workflows.derive import tables as derive

W1, URML, S1H = map(hazus_capacity, map(BuildingClass, ("W1", "URML", "S1H"), ("pre", "low", "high")))
SMALL = DerivationSettings(record_count=4)


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("REELFOOT_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def computed(monkeypatch):
    """The classes that were analysed, and not taken from the cache."""
    seen, derive_class = [], derive.derive_class
    monkeypatch.setattr(derive, "derive_class", lambda *given: seen.append(given[0]) or derive_class(*given))
    return seen


def tables_of(capacities, soils=("uplands",), settings=SMALL, workers=1):
    with open_cluster(ClusterSettings(workers=workers)) as cluster:
        return derive.derive_tables(capacities, soils, settings, cluster)


def write_records(folder, seed):
    folder.mkdir(exist_ok=True)
    for number, noise in enumerate(np.random.default_rng(seed).normal(0, 0.1, (3, 500))):
        np.savetxt(folder / f"{number}.txt", np.column_stack([np.arange(500) / 50, noise]))


def test_a_row_is_the_same_to_the_bit_in_any_company_on_any_workers(tmp_path, monkeypatch):
    alone = tables_of([URML])
    monkeypatch.setenv("REELFOOT_CACHE", str(tmp_path / "another"))
    together = tables_of([S1H, URML, W1], ("lowlands", "uplands"), workers=2)
    assert together.classes[4] == alone.classes[0]


def test_only_what_changed_is_computed_again(computed):
    first = tables_of([W1, URML])
    assert tables_of([W1, URML]).conventional.frame.equals(first.conventional.frame)
    damped = replace(W1, damping=0.1)
    tables_of([damped, URML])
    assert computed == [W1, URML, damped]
    reseeded = tables_of([W1], settings=DerivationSettings(record_count=4, seed=2))
    assert reseeded.conventional.medians[0, 0] != first.conventional.medians[0, 0]


def test_records_replaced_under_the_same_names_are_seen(tmp_path):
    settings, medians = DerivationSettings(records=tmp_path / "records"), []
    for seed in (1, 2):
        write_records(settings.records, seed)
        table = tables_of([W1], ("lowlands", "uplands"), settings).conventional
        assert table.frame["soil"].tolist() == ["any"]
        medians.append(table.medians[0, 0])
    assert medians[0] != medians[1]


def test_a_warm_cache_needs_neither_records_nor_heavy_imports():
    tables_of([W1])
    script = """
import sys
from fragility_db.capacity.hazus import hazus_capacity
from fragility_db.fitting.curves import Flag
from inventory.classes import BuildingClass
from workflows.derive import tables as derive
derive.derive_tables(
    [hazus_capacity(BuildingClass("W1", "pre"))], ["uplands"], derive.DerivationSettings(record_count=4), None
)
assert not {"scipy.signal", "scipy.special", "scipy.stats", "matplotlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_the_command_writes_tables_stripes_plots_and_a_manifest(tmp_path, capsys):
    out = tmp_path / "out"
    options = "--classes w1:pre,W1:PRE --soil Uplands --record-count 4 --fit maximum-likelihood --im sa03"
    assert execute(["fragility", "derive", "--out", str(out), *options.split()]) == 0
    conventional, hazus = (pd.read_csv(out / f"fragility_{name}.csv") for name in ("conventional", "hazus"))
    assert conventional[["building_type", "soil", "im"]].values.tolist() == [["W1", "uplands", "sa03_g"]]
    assert hazus[["im", "median_slight"]].values.tolist() == [["sd_in", 0.4]]
    assert pd.read_csv(out / "stripes.csv")["level_g"].min() < 0.05
    assert (out / "plots" / "W1_pre_uplands.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((out / "manifest.json").read_text())["settings"]["fit"] == "maximum_likelihood"
    assert Flag.FEW_RECORDS in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--classes W1:pree", "Did you mean 'W1:pre'"),
        ("--classes ,", "at least one class"),
        ("--damping 5", "0.05 for 5%"),
        ("--levels 0.1,x,0.3", "'x'"),
        ("--method atc41-a", "atc40-a"),
        ("--records nowhere", "no such folder"),
    ],
)
def test_bad_options_end_with_status_two_and_write_nothing(tmp_path, capsys, options, words):
    assert execute(["fragility", "derive", "--out", str(tmp_path / "out"), *options.split()]) == 2
    assert words in capsys.readouterr().err
    assert not list((tmp_path / "out").glob("*.csv"))


@pytest.mark.parametrize("label", ["URML:high", "urml"])
def test_a_type_without_a_level_of_its_own_is_offered_those_that_it_has(tmp_path, capsys, label):
    assert execute(["fragility", "derive", "--classes", label, "--out", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    assert "URML:pre" in error and "URML:low" in error and "RM2L" not in error
