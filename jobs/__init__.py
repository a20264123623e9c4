"""Whole jobs, from files to files, without QGIS. Each algorithm of the plugin calls one."""
