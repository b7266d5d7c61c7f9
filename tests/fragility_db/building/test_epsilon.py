import math

import numpy as np
import pytest

from fragility_db.building.site.epsilon import epsilon_of_site, read_epsilons
from fragility_db.building.site.spectral_shape import (
    EpsilonLine,
    SpectralShape,
    SpectralShapeSettings,
    selected_to_target,
    ultimate_sd_in,
)
from hazard.scenario import ground_motion
from reelfoot_core.errors import InputError
from reelfoot_core.notes import Notes
from tests.fragility_db.building.steel_frame import steel_frame

HEADER = "Record,epsilon,median_sa_g,sigma_ln,magnitude,rrup_km\n"


def read(tmp_path, rows, names="abc", sa_g=(0.3, 0.3, 0.3)):
    (path := tmp_path / "epsilons.csv").write_text(HEADER + rows)
    return read_epsilons(path, list(names), np.array(sa_g), 1.0, Notes())


def test_epsilon_is_given_or_follows_from_a_model(tmp_path):
    predicted = ground_motion(1.0, 7.5, 60)
    two_sigma_g = float(predicted.median_g * np.exp(2 * predicted.sigma_ln))
    epsilons = read(
        tmp_path, "c,,,,7.5,60\nA.AT2,1.25,,,,\nb,,0.15,0.5,,\nz,0,,,,\n", sa_g=(1, 0.3, two_sigma_g)
    )
    assert epsilons == pytest.approx([1.25, math.log(2) / 0.5, 2])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,1,,,,\n", "2 of the 3 records have no row"),
        ("a,1,,,,\nb,1,,,,\nc,1,,,,\nc,2,,,,\n", "row 5.*has a row already"),
        ("a,1,,,,\nb,high,,,,\nc,1,,,,\n", "row 3.*Not a number"),
        ("a,1,,,,\nb,1,,,,\nc,,,,7,\n", "row 4.*gives no epsilon"),
        ("a,,,,12,50\nb,1,,,,\nc,1,,,,\n", "row 2, magnitude"),
        ("a,,300,0.5,,\nb,1,,,,\nc,1,,,,\n", "row 2.*this far"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, rows)


def test_a_tabulated_target_is_interpolated_in_ln_period():
    assert epsilon_of_site("sdc_b", 0.5, math.sqrt(0.2)) == pytest.approx((0.55 + 1.04) / 2)


def test_the_selection_has_the_mean_nearest_the_target():
    assert selected_to_target(np.array([2.0, -1, 1, 0, 3, 1.5]), 1.4, 3).tolist() == [0, 2, 5]


def test_the_regression_recovers_a_line_and_its_scatter():
    epsilons, scatter = np.array([-1.0, -1, 1, 1]), np.array([0.1, -0.1, 0.1, -0.1])
    line = EpsilonLine.fitted(epsilons, np.exp(0.5 + 0.3 * epsilons + scatter))
    assert (line.intercept, line.slope, line.sigma) == pytest.approx((0.5, 0.3, math.sqrt(0.04 / 2)))


def test_the_ultimate_drift_is_at_a_fifth_of_the_strength_lost():
    frame = steel_frame()
    expected = 0.0165 + 0.2 * 890 / (890 - 630) * (0.028 - 0.0165)
    assert ultimate_sd_in(frame.backbone) * frame.drift_per_in == pytest.approx(expected)


@pytest.mark.parametrize(
    ("stories", "period_s", "target", "warned"),
    [(4, 1, 1.5, []), (21, 1, 1.5, ["stories"]), (4, 0.3, 1.5, ["period"]), (4, 1, 2.1, ["epsilon"])],
)
def test_the_simplified_adjustment_warns_outside_its_range(stories, period_s, target, warned):
    notes, settings = Notes(), SpectralShapeSettings(target_epsilon=target, stories=stories)
    SpectralShape(settings, period_s, target, None).adjustments(np.array([1.0, 2]), 50, 0.03, notes)
    warnings = [note.text for note in notes if note.kind == "warning"]
    assert len(warnings) == len(warned) and all(
        word in text for word, text in zip(warned, warnings, strict=True)
    )
