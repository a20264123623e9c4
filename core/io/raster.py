"""Reading a raster's stored values from several threads, in the order that suits its layout."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from osgeo import gdal

from ..algebra import Array
from ..errors import UnmixError
from ..progress import SILENT, Progress
from .gdal_tools import Dataset, guarded, try_open
from .grid import Grid, Window
from .metadata import alpha_bands, band_info
from .opening import is_gzipped_envi, open_raster, unpacked_copy
from .parallel import parallel_map

Result = TypeVar("Result")

PIECE_VALUES = 3_000_000
_MOST_PIECE_PIXELS = 32_768
_MOST_CACHED_BYTES = 200 << 20
_TYPES = {"Byte": "u1", "Int8": "i1", "UInt16": "u2", "Int16": "i2", "UInt32": "u4", "Int32": "i4"}
_TYPES |= {"Float32": "f4", "Float64": "f8"}


class Raster:
    """An open raster. Blocks of pixels have shape (pixels, bands), row by row."""

    def __init__(self, path: str, progress: Progress = SILENT) -> None:
        self.path = self._readable = path
        self._failure = (
            f"'{path}' cannot be read ({{}}). It may be truncated or damaged: copy it again."
        )
        self._idle: list[Dataset] = []
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        dataset = open_raster(path)
        with guarded(self._failure):
            source = _first_source(dataset)
            self.grid = Grid.of(dataset)
            self.info = band_info(dataset, source if _mirrors(dataset) else None, progress)
            self.sources = (path, *(dataset.GetFileList() or ()), *self.info.files)
            bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
            self.names = [band.GetDescription() for band in bands]
            self._set_type(bands)
            self._set_layout(dataset, source)
            masked = bands[0].GetMaskFlags() == gdal.GMF_PER_DATASET
            if is_gzipped_envi(dataset):
                self._readable = unpacked_copy(Path(path), self.scratch(), progress)
            self.alpha = alpha_bands(dataset)
            self._has_mask = masked

    def __enter__(self) -> Raster:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._idle.clear()
        if self._scratch:
            self._scratch.cleanup()

    def scratch(self) -> Path:
        """A temporary folder that lasts until the raster is closed."""
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="ipnmf-")
        return Path(self._scratch.name)

    def map(
        self, function: Callable[[Reader, Window], Result], region: Window, progress: Progress
    ) -> list[Result]:
        """Call `function` on small pieces that together cover `region`, on every core."""

        def work(unit: Window) -> list[Result]:
            results = []
            with self.reader() as reader:
                for piece in unit.tiles(*self._piece):
                    progress.check()
                    results.append(function(reader, piece))
                    if (piece.top + piece.height) % self._block_height == 0:
                        reader.forget()
            return results

        units = list(region.tiles(*self._unit))
        return [
            each for unit in parallel_map(work, units, progress, self._threads) for each in unit
        ]

    @contextmanager
    def reader(self) -> Iterator[Reader]:
        """A handle for one thread."""
        with guarded(self._failure, GTIFF_DIRECT_IO="YES" if self._direct else "NO"):
            try:
                dataset = self._idle.pop()
            except IndexError:
                dataset = try_open(self._readable, gdal.OF_RASTER) or gdal.Open(self._readable)
            reader = Reader(self, dataset)
            try:
                yield reader
            finally:
                reader.forget()
                reader.dataset = None  # a traceback must not keep the file open
                self._idle.append(dataset)
                del dataset

    def values(self, window: Window) -> Array:
        """All bands in their declared units, with NaN for declared no-data."""
        with self.reader() as reader:
            return self.declared(reader.stored(window))

    def declared(self, stored: Array) -> Array:
        values = stored * self.info.gains + self.info.offsets
        with np.errstate(over="ignore"):
            nodata = self.info.nodata.astype(self.dtype if self.dtype.kind == "f" else float)
        return np.where(stored == nodata, np.nan, values)

    def values_at(self, rows: Array, columns: Array, progress: Progress = SILENT) -> Array:
        """`values` of single pixels; NaN for those outside."""
        result = np.full((len(rows), len(self.names)), np.nan)

        def fill(reader: Reader, piece: Window) -> None:
            inside = np.flatnonzero(piece.holds(rows, columns))
            if len(inside):
                at = (rows[inside] - piece.top) * piece.width + columns[inside] - piece.left
                result[inside] = self.declared(reader.stored(piece)[at])

        self.map(fill, self.grid.window, progress)
        return result

    def _set_type(self, bands: list[Dataset]) -> None:
        names = {gdal.GetDataTypeName(band.DataType) for band in bands}
        if any(name.startswith("C") for name in names):
            raise UnmixError("The image holds complex numbers. Unmixing needs reflectance.")
        name = names.pop() if len(names) == 1 and names <= set(_TYPES) else "Float64"
        self._gdal_type = gdal.GetDataTypeByName(name)
        signed = bands[0].GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") if name == "Byte" else ""
        self.dtype = np.dtype("i1" if signed == "SIGNEDBYTE" else _TYPES[name])

    def _set_layout(self, dataset: Dataset, source: Dataset) -> None:
        """A unit is what one thread reads, whole blocks of the file; a piece is what it holds."""
        stored = source or dataset
        structure = stored.GetMetadata("IMAGE_STRUCTURE") or {}
        width, height = stored.GetRasterBand(1).GetBlockSize()
        raw = not source and "COMPRESSION" not in structure and "NBITS" not in structure
        driver = stored.GetDriver().ShortName
        self._by_pixel = (
            raw and driver in ("GTiff", "ENVI") and structure.get("INTERLEAVE") == "PIXEL"
        )
        self._direct = raw and driver == "GTiff"
        if self._direct and width == self.grid.width:
            height = 1
        pixels = min(PIECE_VALUES // len(self.names), _MOST_PIECE_PIXELS)
        if width * height < pixels and width < stored.RasterXSize:
            width *= max(1, int(np.sqrt(pixels / (width * height))))
        rows = max(1, pixels // width)
        # Pieces never straddle two rows of blocks.
        rows = rows - rows % height if rows >= height else _largest_divisor(height, rows)
        tall = rows * max(1, 256 // rows) if source and rows >= height else max(rows, height)
        self._piece, self._unit = (min(width, pixels), rows), (width, tall)
        self._block_height = height if width <= pixels else tall + self.grid.height
        cached = width * height * len(self.names) * self.dtype.itemsize
        self._threads = max(1, _MOST_CACHED_BYTES // cached)


class Reader:
    """One thread's view of a raster."""

    def __init__(self, raster: Raster, dataset: Dataset) -> None:
        self._raster = raster
        self.dataset = dataset

    def stored(self, window: Window, bands: Array | None = None) -> Array:
        """The stored values of the bands at these sorted positions; by default of all."""
        raster = self._raster
        count, size = len(raster.names), raster.dtype.itemsize
        if not raster._by_pixel:
            numbers = None if bands is None else (bands + 1).tolist()
            return self._read(window, band_list=numbers).reshape(-1, window.size).T
        block = self._read(
            window,
            buf_pixel_space=size * count,
            buf_line_space=size * count * window.width,
            buf_band_space=size,
        ).reshape(-1, count)
        if bands is None or len(bands) == count:
            return block
        runs = np.split(bands, np.flatnonzero(np.diff(bands) > 1) + 1)
        return np.concatenate([block[:, run[0] : run[-1] + 1] for run in runs], axis=1)

    def opaque(self, window: Window) -> Array:
        """Which pixels the mask band and alpha bands let through."""
        masks = [self.dataset.GetRasterBand(position + 1) for position in self._raster.alpha]
        if self._raster._has_mask:
            masks.append(self.dataset.GetRasterBand(1).GetMaskBand())
        result = np.ones(window.size, bool)
        for mask in masks:
            result &= np.frombuffer(mask.ReadRaster(*window, buf_type=gdal.GDT_Byte), np.uint8) > 0
        return result

    def forget(self) -> None:
        """Drop this handle's blocks from GDAL's cache, which would otherwise grow to gigabytes."""
        self.dataset.FlushCache()

    def _read(self, window: Window, **layout: Any) -> Array:
        data = self.dataset.ReadRaster(*window, buf_type=self._raster._gdal_type, **layout)
        if data is None:  # direct reading fails without a word
            raise RuntimeError("it ends too early")
        return np.frombuffer(data, self._raster.dtype)


def _largest_divisor(number: int, most: int) -> int:
    divisor = next(size for size in range(most, 0, -1) if number % size == 0)
    return divisor if 4 * divisor >= most else most


def _first_source(dataset: Dataset) -> Dataset:
    files = dataset.GetFileList() or []
    if dataset.GetDriver().ShortName != "VRT" or len(files) < 2:
        return None
    source = try_open(files[1], gdal.OF_RASTER)
    return source if source and source.RasterCount else None


def _mirrors(dataset: Dataset) -> bool:
    """Whether each band of a VRT is the same band of its sources, all of which it has."""
    source = _first_source(dataset)
    return (
        bool(source)
        and source.RasterCount == dataset.RasterCount
        and all(
            f"<SourceBand>{number}</SourceBand>"
            in (dataset.GetRasterBand(number).GetMetadata("vrt_sources") or {}).get("source_0", "")
            for number in range(1, dataset.RasterCount + 1)
        )
    )
