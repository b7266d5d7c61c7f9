"""PNG files of pictures in flat colours (W3C 2003, Portable Network Graphics, sections 5 and 11)."""

import struct
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_TRUE_COLOUR, _PER_METRE, _INCHES_A_METRE = 2, 1, 1 / 0.0254


class Picture(NamedTuple):
    rgba: NDArray[np.uint8]
    dpi: int


def write_png(picture: Picture, path: Path) -> None:
    """Opaque, with no row filtered. Pillow tries every filter, for a larger file in thrice the time."""
    from PIL import Image

    height, width, _ = picture.rgba.shape
    rgb = np.frombuffer(Image.fromarray(picture.rgba).tobytes("raw", "RGB"), np.uint8).reshape(height, -1)
    chunks = {
        b"IHDR": struct.pack(">2I2B3x", width, height, 8, _TRUE_COLOUR),
        b"pHYs": struct.pack(">2IB", *[round(picture.dpi * _INCHES_A_METRE)] * 2, _PER_METRE),
        # The zero before each row says that it has no filter.
        b"IDAT": zlib.compress(np.pad(rgb, ((0, 0), (1, 0))).data, 2),
        b"IEND": b"",
    }
    with path.open("wb") as stream:
        stream.write(_SIGNATURE)
        for kind, content in chunks.items():
            stream.write(len(content).to_bytes(4) + kind + content + zlib.crc32(kind + content).to_bytes(4))
