"""Pillow reads back what was written."""

import numpy as np
import pytest
from PIL import Image

from regional.output.maps.png import Picture, write_png


def test_every_pixel_and_the_resolution_read_back(tmp_path):
    rgba = np.random.default_rng(0).integers(0, 256, (7, 5, 4), np.uint8)
    write_png(Picture(rgba, 200), tmp_path / "noise.png")
    with Image.open(tmp_path / "noise.png") as read:
        read.verify()
    with Image.open(tmp_path / "noise.png") as read:
        np.testing.assert_array_equal(read, rgba[..., :3])
        assert read.info["dpi"] == pytest.approx((200, 200), abs=0.01)
