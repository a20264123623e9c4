"""The jobs that work on a model's per-pixel spectra."""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np

from ..core import defaults
from ..core.algebra import Array, spread
from ..core.errors import UnmixError
from ..core.io.features import Features
from ..core.io.image import Image
from ..core.io.scene import Block, Scene
from ..core.kmeans import cluster_abundances, fit_clusters
from ..core.model import Model
from ..core.progress import SILENT, Progress
from ..core.report.unmixing import Findings
from ..core.table import SpectraTable, check_table_size, numbered
from .endmembers import feature_pixels, located
from .folders import open_spectra
from .maps import Maps, report, report_pixels, write_maps
from .meeting import load_model, model_on_scene
from .run import Outputs, Result, Run

_SPECTRA_VALUES = 4_000_000


def kmeans(
    image: Image,
    outputs: Outputs,
    model: Model | str,
    clusters: int = defaults.CLUSTERS,
    weighted: bool = True,
    seed: int | None = 0,
    progress: Progress = SILENT,
) -> Result:
    """Regroup the per-pixel spectra by spectral angle, and map the abundance of each group."""
    with Run(outputs, "abundances class_map table report", progress) as run:
        model = load_model(model, run)
        scene, progress = run.open(image), run.progress
        model = model_on_scene(model, scene, progress)
        unmixer = model.unmixer
        run.note({"clusters": clusters, "weighted": weighted, "seed": seed})
        pixels = report_pixels(scene, len(model.names))
        abundances = np.maximum(unmixer.abundances(pixels), 0)
        spectra = unmixer.spectra(pixels, abundances)
        found = fit_clusters(
            spectra, abundances, clusters, weighted, seed, progress.part(0.1, 0.25)
        )
        names = numbered("cluster", clusters)

        def compute(block: Array) -> Maps:
            shares = unmixer.abundances(block)
            similarities = unmixer.projections(block, shares, found.directions)
            return {"abundances": cluster_abundances(similarities, shares)}

        write_maps(run, scene, names, compute, progress.part(0.25, 0.92))
        table = SpectraTable.of_classes(found.centres, scene.bands, names)
        table.attributes["mainly_from"] = [model.names[at] for at in found.origins.argmax(axis=1)]
        table.attributes["share"] = found.origins.sum(axis=1).round(4).tolist()
        run.deliver_table(table)
        if run.wants("report"):
            labels = (spectra @ found.directions.T).argmax(axis=2)
            members = [
                _members(spectra, abundances * (labels == at), found.centres[at])
                for at in range(clusters)
            ]
            findings = Findings(
                names, scene.bands, compute(pixels)["abundances"], members, found.costs
            )
            report(run, "Spectral k-means post-process", findings)
        return run.finish()


def spectra(
    image: Image,
    outputs: Outputs,
    model: Model | str,
    features: Features | None = None,
    progress: Progress = SILENT,
) -> Result:
    """Each class's spectrum in every pixel, as rasters; and at `features`, as a table.

    Without features the table holds the spectra of a spread sample of pixels.
    """
    with Run(outputs, "spectra table", progress, features.sources if features else ()) as run:
        model = load_model(model, run)
        scene, progress = run.open(image), run.progress
        model = model_on_scene(model, scene, progress)
        run.result.names = model.names
        run.deliver_table(_spectra_table(scene, model, features, progress.part(0.1, 0.2)))
        with ExitStack() as stack:
            writers = open_spectra(run, scene.grid, scene.bands, model.names, stack)
            step = _SPECTRA_VALUES // (len(model.names) * len(scene.bands)) + 1

            def write(whole: Block) -> None:
                for block in whole.split(step):
                    progress.check()
                    found = _spectra_of(model, block.pixels)[1]
                    for index, writer in enumerate(writers):
                        writer.write(block.window, found[:, index], block.valid)

            if writers:
                scene.map(write, progress.part(0.2, 1))
        return run.finish()


def _members(spectra: Array, weights: Array, centre: Array) -> Array:
    """The spectra that weigh most in a cluster."""
    return spectra[weights >= min(0.3, weights.max())] if weights.any() else centre[None]


def _spectra_of(model: Model, pixels: Array) -> tuple[Array, Array]:
    if not len(pixels):
        return np.empty((0, len(model.names))), np.empty((0, *model.unmixer.centres.shape))
    abundances = model.unmixer.abundances(pixels)
    return abundances, model.unmixer.spectra(pixels, abundances)


def _spectra_table(
    scene: Scene, model: Model, features: Features | None, progress: Progress
) -> SpectraTable:
    """A row for each class in each pixel."""
    classes = len(model.names)
    if features:
        owners, rows, columns = feature_pixels(features, scene)
        check_table_size(len(rows) * classes, len(scene.bands))
        pixels = scene.pixels_at(rows, columns, progress)
    else:
        some = spread(len(scene.sample), 100)
        owners, pixels = np.arange(len(some)), scene.sample[some]
        rows, columns = (each[some] for each in scene.sample_locations)
    valid = np.flatnonzero(np.isfinite(pixels).all(axis=1))
    if not len(valid):
        raise UnmixError("No point lies on a valid pixel of the image. Check their places and CRS.")
    missed = len(features.geometries) - len(set(owners[valid].tolist())) if features else 0
    if missed:
        progress.warn(f"Skipped {missed} features that lie on no valid pixel.")
    abundances, values = _spectra_of(model, pixels[valid])
    each = np.repeat(valid, classes)
    attributes = {
        "name": [f"{name} at point {owner + 1}" for owner in owners[valid] for name in model.names],
        "class": model.names * len(valid),
        "abundance": abundances.ravel().tolist(),
        "point": (owners[each] + 1).tolist(),
    }
    table = SpectraTable(values.reshape(-1, len(scene.bands)), scene.bands, attributes)
    if features:
        table = table.with_fields(
            {key: [column[at] for at in owners[each]] for key, column in features.fields.items()}
        )
    return located(table, scene, rows[each], columns[each])
