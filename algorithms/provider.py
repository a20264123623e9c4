"""The toolbox."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from ..core.defaults import RASTER_FORMATS, TABLE_FORMATS
from .apply import Apply
from .assess import Assess
from .base import ICONS
from .exportlibrary import ExportLibrary
from .hysime import HySime
from .importlibrary import ImportLibrary
from .kmeans import KMeans
from .library import Library
from .linear import Linear
from .nfindr import NFindr
from .nmf import NMF
from .sample import Sample
from .simulate import Simulate
from .spectra import Spectra
from .unmix import Unmix
from .variability import Variability
from .vca import VCA

ALGORITHMS = (
    *(Unmix, Linear, Library, NMF, Apply),
    *(VCA, NFindr, HySime, Sample, ImportLibrary, ExportLibrary),
    *(KMeans, Spectra),
    *(Variability, Simulate, Assess),
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "ipnmf"

    def name(self) -> str:
        return "IP-NMF Unmixing"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / "ipnmf.svg")

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(RASTER_FORMATS)

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        return [("GTiff", extension) for extension in RASTER_FORMATS]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return list(TABLE_FORMATS)

    def supportedOutputTableExtensions(self) -> list[str]:
        return list(TABLE_FORMATS)
