"""Files, through GDAL: scenes in blocks, band metadata, libraries and writers. No QGIS."""
