"""The released commit, to time against in the same run."""

import io
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

RELEASED_COMMIT = "deb0209"
THIS_CHECKOUT = Path(__file__).resolve().parents[1]


@contextmanager
def released_checkout() -> Iterator[Path]:
    """A temporary folder with that commit's files. Its first run compiles the kernels: do not time it."""
    archive = subprocess.check_output(["git", "archive", RELEASED_COMMIT], cwd=THIS_CHECKOUT)
    with tempfile.TemporaryDirectory(prefix="reelfoot-released-") as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def environment_of(checkout: Path, cache: Path) -> dict[str, str]:
    """Variables under which Python imports this checkout, whatever is installed or in the working folder."""
    # An installed package has its bytecode, so no timed run may compile the source.
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return inherited | {"PYTHONPATH": str(checkout), "PYTHONSAFEPATH": "1", "REELFOOT_CACHE": str(cache)}
