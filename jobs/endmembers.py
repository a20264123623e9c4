"""The jobs that take spectra from a scene, or count how many it holds."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..core import defaults
from ..core.algebra import Array, principal_axes, product
from ..core.dimension import signal_dimension
from ..core.errors import UnmixError
from ..core.extract import nfindr, vca
from ..core.io.features import Features
from ..core.io.image import Image
from ..core.io.regrid import pixels_of
from ..core.io.scene import Block, Scene
from ..core.io.tables import Records
from ..core.outliers import faulty
from ..core.progress import SILENT, Progress
from ..core.report.dimension import CAVEAT, add_dimension
from ..core.table import (
    SpectraTable,
    check_table_size,
    find_field,
    is_attribute,
    numbered,
    unique_names,
)
from .run import Outputs, Result, Run

_EXTRACTORS = {"vca": vca, "nfindr": nfindr}
_SCOUTED_PER_CLASS = 12
_PIXELS_AT_ONCE = 100_000


def extract(
    image: Image,
    outputs: Outputs,
    classes: int = defaults.CLASSES,
    method: str = "vca",
    seed: int | None = 0,
    progress: Progress = SILENT,
) -> Result:
    """The pixels at the corners of the data, by `"vca"` or `"nfindr"`."""
    with Run(outputs, "table", progress) as run:
        scene, progress = run.open(image, 0.2), run.progress
        pixels, (rows, columns) = scene.sample, scene.sample_locations

        def corners(stretch: Progress) -> Array:
            sound = np.flatnonzero(~faulty(pixels))
            return sound[_EXTRACTORS[method](pixels[sound], classes, seed, stretch)]

        chosen = corners(progress.part(0.2, 0.3))
        if scene.grid.window.size > defaults.SAMPLE_PIXELS:
            more = _beyond_corners(scene, pixels[chosen], progress.part(0.3, 0.9))
            pixels, rows, columns = map(np.concatenate, zip((pixels, rows, columns), more))
            chosen = corners(progress.part(0.9, 1))
        run.result.names = numbered("class", classes)
        table = SpectraTable.of_classes(pixels[chosen], scene.bands, run.result.names)
        run.deliver_table(located(table, scene, rows[chosen], columns[chosen]))
        return run.finish()


def hysime(image: Image, outputs: Outputs, progress: Progress = SILENT) -> Result:
    with Run(outputs, "report", progress) as run:
        scene = run.open(image, 0.6)
        found = signal_dimension(scene.sample[~faulty(scene.sample)])
        run.result.numbers["COUNT"] = found.count
        run.progress.info(f"HySime counts {found.count} endmembers. {CAVEAT}")
        run.deliver_report("HySime endmember count", lambda page: add_dimension(page, found))
        return run.finish()


def sample(
    image: Image,
    outputs: Outputs,
    features: Features,
    class_field: str = "class",
    grouping: str = "pixel",
    named_columns: bool = False,
    progress: Progress = SILENT,
) -> Result:
    """The spectra under features: of every pixel, or the mean per feature or per class.

    `named_columns` gives a plain table with the bands' descriptions as column names.
    """
    with Run(outputs, "table", progress, features.sources) as run:
        scene, progress = run.open(image), run.progress
        owners, rows, columns = feature_pixels(features, scene, progress)
        fields = {key: column for key, column in features.fields.items() if is_attribute(key)}
        blank = np.empty((len(features.geometries), 0))
        table = SpectraTable(blank, scene.bands, fields).labelled(class_field, progress)
        named = np.array([bool(name) for name in table.attributes["class"]])[owners]
        owners, rows, columns = owners[named], rows[named], columns[named]
        groups = {"pixel": np.arange(len(rows)), "feature": owners, "class": table.labels[owners]}
        _, firsts, groups_of = np.unique(groups[grouping], return_index=True, return_inverse=True)
        check_table_size(max(len(firsts), 1), len(scene.bands))
        sums, valid = _sums(scene, rows, columns, groups_of, progress.part(0.2, 0.9))
        counts = np.bincount(groups_of[valid], minlength=len(firsts))
        if not valid.any():
            raise UnmixError(
                "No feature with a class lies on a valid pixel. Check their places and CRS."
            )
        missed = len(features.geometries) - len(np.unique(owners[valid]))
        if missed:
            progress.warn(f"Skipped {missed} features that have no class or lie on no valid pixel.")
        kept = np.flatnonzero(counts)
        firsts = firsts[kept]
        table = replace(table.take(owners[firsts]), values=sums[kept] / counts[kept, None])
        if grouping == "class":
            table = SpectraTable.of_classes(table.values, scene.bands, table.attributes["class"])
        if grouping == "pixel":
            table = located(table, scene, rows[firsts], columns[firsts])
        else:
            table = table.with_fields({"pixels": list(counts[kept])})
        if grouping == "feature":
            middles = (
                np.bincount(groups_of[valid], each[valid])[kept] / counts[kept]
                for each in (rows, columns)
            )
            table = replace(table, points=scene.grid.coordinates(*middles), crs=scene.grid.crs)
        run.result.names = table.class_names
        run.deliver_table(_with_named_columns(table, scene, fields) if named_columns else table)
        return run.finish()


def feature_pixels(
    features: Features, scene: Scene, progress: Progress = SILENT
) -> tuple[Array, Array, Array]:
    """For every pixel under a feature: the feature's position, the row and the column."""
    found = []
    for owner, shape in enumerate(features.shapes(scene.grid.crs)):
        progress.check()
        if shape:
            rows, columns = pixels_of(shape, scene.grid)
            found.append((np.full(len(rows), owner), rows, columns))
    if not any(len(rows) for _, rows, _ in found):
        raise UnmixError("No feature lies on the image. Check their places, CRS and selection.")
    owners, rows, columns = map(np.concatenate, zip(*found))
    return owners, rows, columns


def located(table: SpectraTable, scene: Scene, rows: Array, columns: Array) -> SpectraTable:
    """The table with a point at the centre of each spectrum's pixel."""
    table = table.with_fields({"pixel_row": rows.tolist(), "pixel_column": columns.tolist()})
    return replace(table, points=scene.grid.coordinates(rows, columns), crs=scene.grid.crs)


def _with_named_columns(table: SpectraTable, scene: Scene, fields: dict[str, list[Any]]) -> Records:
    kept = {
        key: column
        for key, column in table.attributes.items()
        if key not in ("name", "class") or find_field(fields, key)
    }
    titles = [scene.band_names[number - 1] or f"band_{number}" for number in table.bands.numbers]
    names = unique_names(["fid", *kept, *titles])[1:]
    return Records.plain(dict(zip(names, [*kept.values(), *table.values.T.tolist()])))


def _sums(
    scene: Scene, rows: Array, columns: Array, groups: Array, progress: Progress
) -> tuple[Array, Array]:
    """The sum of the valid pixels in each group, and which pixels are valid."""
    sums = np.zeros((groups.max(initial=0) + 1, len(scene.bands)))
    valid = np.zeros(len(rows), bool)
    parts = np.array_split(np.argsort(rows, kind="stable"), len(rows) // _PIXELS_AT_ONCE + 1)
    for done, part in enumerate(parts):
        stretch = progress.part(done / len(parts), (done + 1) / len(parts))
        pixels = scene.pixels_at(rows[part], columns[part], stretch)
        valid[part] = np.isfinite(pixels[:, 0])
        for band, values in enumerate(np.nan_to_num(pixels, copy=False).T):
            sums[:, band] += np.bincount(groups[part], values, len(sums))
    return sums, valid


def _beyond_corners(scene: Scene, corners: Array, progress: Progress) -> tuple[Array, Array, Array]:
    """The scene's most extreme pixels, which a sample may miss, with their rows and columns.

    They are sought towards and away from each corner, and along the next principal axes.
    """
    axes = principal_axes(scene.sample)[2]
    inside = axes[:, : len(corners) - 1]
    lifted = np.column_stack([corners @ inside, np.ones(len(corners))])
    directions = np.hstack(
        [inside @ np.linalg.pinv(lifted)[:-1], axes[:, len(corners) - 1 :][:, :2]]
    )

    def scout(block: Block) -> tuple[Array, Array, Array]:
        reach = product(block.pixels, directions)
        ends = np.unique([reach.argmin(axis=0), reach.argmax(axis=0)]) if len(reach) else []
        rows, columns = block.locations()
        return block.pixels[ends], rows[ends], columns[ends]

    pixels, rows, columns = map(np.concatenate, zip(*scene.map(scout, progress)))
    order = np.argsort(pixels @ directions, axis=0)
    best = np.unique([order[:_SCOUTED_PER_CLASS], order[-_SCOUTED_PER_CLASS:]])
    best = best[np.lexsort((columns[best], rows[best]))]
    return pixels[best], rows[best], columns[best]
