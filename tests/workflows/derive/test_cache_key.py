"""The fragility cache is emptied by a change to the derivation, and by no other."""

import shutil
import sys
from pathlib import Path

import pytest

from fragility_db.capacity.hazus import hazus_capacity
from inventory.classes import BuildingClass
from workflows.derive import tables
from workflows.storage import digests


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    copy = tmp_path_factory.mktemp("install")
    for package in digests.PACKAGES:
        shutil.copytree(digests._ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    return copy


@pytest.mark.parametrize(
    ("file", "empties"),
    [
        ("reelfoot_core/version.py", False),
        ("regional/output/files.py", False),
        ("workflows/cli/commands/run.py", False),
        ("inventory/reader.py", False),
        ("hazard/data/scenarios.csv", False),
        ("fragility_db/frame/push/solver.py", False),
        ("fragility_db/response/oscillator.py", True),
        ("fragility_db/response/damping_models.py", True),
        ("fragility_db/data/wje_damping.csv", True),
        ("hazard/motions/stochastic.py", True),
        ("hazard/data/motion_suites.csv", True),
        ("reelfoot_core/units.py", True),
        ("workflows/derive/tables.py", True),
    ],
)
def test_which_edits_change_the_key(install, monkeypatch, file, empties):
    monkeypatch.setattr(digests, "_ROOT", install)
    monkeypatch.setattr(tables, "module_digest", digests.module_digest.__wrapped__)
    before = tables.derivation_key(tables.__name__)
    with (install / file).open("a") as stream:
        stream.write("# edited\n")
    assert (tables.derivation_key(tables.__name__) != before) == empties


def test_every_function_that_a_task_calls_is_in_the_key():
    called, settings = set(), tables.DerivationSettings(record_count=2, bootstrap=20)
    capacity = hazus_capacity(BuildingClass("W1", "pre"))

    def derive():
        records = [tables._generate(None, each) for each in tables.synthetic_recipes("uplands", 1811, 2)]
        tables._derive(({"uplands": records}, settings), (capacity, "uplands"))

    # The first time also imports and compiles.
    derive()
    sys.setprofile(lambda frame, *_: called.add(frame.f_code.co_filename))
    try:
        derive()
    finally:
        sys.setprofile(None)
    ours = {
        file
        for file in map(Path, called)
        if any(file.is_relative_to(digests._ROOT / of) for of in digests.PACKAGES)
    }
    assert len(ours) > 10
    assert ours <= set(digests.files_of_module(tables.__name__, tables.WITHOUT_BEARING))
