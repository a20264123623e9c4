"""QGIS's own parameter types, made to accept a little more. They keep their usual widgets."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
)


def is_path(value: Any) -> bool:
    return isinstance(value, str) and os.path.exists(value)


class RasterOrFeatures(QgsProcessingParameterMapLayer):
    """A raster or a vector layer. Scripts may also pass a feature source definition."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        defined = isinstance(value, QgsProcessingFeatureSourceDefinition)
        return defined or bool(super().checkValueIsAcceptable(value, context))


class SpectraSource(QgsProcessingParameterFeatureSource):
    """A table, or the path of a library that QGIS cannot open, such as .sli or UTF-16 CSV."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return is_path(value) or bool(super().checkValueIsAcceptable(value, context))


class FileOrFolder(QgsProcessingParameterFile):
    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return is_path(value) or bool(super().checkValueIsAcceptable(value, context))
