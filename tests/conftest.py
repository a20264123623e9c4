import importlib.util
import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
os.environ["QT_QPA_PLATFORM"] = "offscreen"

# The checkout is the package, whatever its folder is called.
if "ipnmf" not in sys.modules:
    spec = importlib.util.spec_from_file_location("ipnmf", ROOT / "__init__.py")
    sys.modules["ipnmf"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["ipnmf"])


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    """A copy, because QGIS writes statistics beside the rasters that it opens."""
    folder = Path(os.environ.get("IPNMF_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "berlin").is_dir():
        pytest.skip(f"The public test data is not in {folder}; set IPNMF_DATA to its folder.")
    copy = tmp_path_factory.mktemp("data")
    for file in filter(Path.is_file, folder.rglob("*")):
        (copy / file.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy / file.relative_to(folder))
    return copy


@pytest.fixture
def log():
    from support import Log

    return Log()


@pytest.fixture
def scene(tmp_path):
    """A small three-class GeoTIFF, with its truth."""
    from support import small_scene

    return small_scene(tmp_path / "scene.tif")
