"""The jobs that fit or load a model, and stream a scene through it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..core import defaults
from ..core.checks import check_class_count, check_distinct
from ..core.cost import equivalent_mu
from ..core.errors import UnmixError
from ..core.fitting import Settings, fit_ipnmf
from ..core.io.image import Image
from ..core.learning import LearningSettings, fit_library, require_scikit_learn
from ..core.linear import LinearUnmixer
from ..core.model import Model
from ..core.progress import SILENT, Progress
from ..core.table import SpectraTable, find_field, numbered
from .maps import model_maps, report_model, write_maps
from .meeting import load_model, model_on_scene, table_on_scene, warn_if_unlike
from .run import Outputs, Result, Run

_MAPS = "abundances class_map residual"


def unmix(
    image: Image,
    outputs: Outputs,
    classes: int | SpectraTable = defaults.CLASSES,
    settings: Settings | None = None,
    progress: Progress = SILENT,
) -> Result:
    """IP-NMF. `classes` is a count, or a table whose class means are the start."""
    settings = settings or Settings()
    with Run(outputs, f"{_MAPS} table model report", progress) as run:
        scene, progress = run.open(image), run.progress
        if isinstance(classes, SpectraTable):
            table = table_on_scene(classes, scene, run)
            names, start = table.class_names, table.class_means()
            check_distinct(start, names, by_shape=settings.normalise)
            if not settings.normalise:
                warn_if_unlike(start, scene, progress)
            fit = fit_ipnmf(scene.sample, start, settings, progress.part(0.1, 0.35))
        else:
            run.note({"classes": classes})
            fit = fit_ipnmf(scene.sample, classes, settings, progress.part(0.1, 0.35))
            names = numbered("class", classes)
        model = Model(fit.unmixer, names, scene.bands, scene.level, run.note(settings))
        if isinstance(classes, SpectraTable):
            model.settings.update(run.note({"start": "table"}))
        run.deliver_model(model)
        run.deliver_table(SpectraTable.of_classes(fit.endmembers, scene.bands, names))
        count = write_maps(run, scene, names, model_maps(model, run), progress.part(0.35, 0.92))
        progress.info(
            f"Fitted {len(names)} classes to {len(scene.sample):,} pixels. For this scene, inertia "
            f"{settings.inertia:g} is the paper's mu = "
            f"{equivalent_mu(settings.inertia, count):,.0f}."
        )
        report_model(run, "IP-NMF unmix", scene, model, fit.costs)
        return run.finish()


def linear(
    image: Image,
    outputs: Outputs,
    table: SpectraTable,
    method: str = "fcls",
    progress: Progress = SILENT,
) -> Result:
    """Least squares on the table's class means, by one of `defaults.LINEAR_METHODS`."""
    with Run(outputs, f"{_MAPS} model", progress) as run:
        scene, progress = run.open(image), run.progress
        table = table_on_scene(table, scene, run)
        names, centres = table.class_names, table.class_means()
        check_class_count(len(names), len(scene.bands))
        check_distinct(centres, names, by_shape=method != "fcls")
        if len(table) > len(names):
            progress.info(
                f"Each class is the mean of its rows: {len(table)} rows, {len(names)} classes."
            )
        if method == "fcls":
            warn_if_unlike(centres, scene, progress)
        model = Model(LinearUnmixer(centres, method), names, scene.bands, scene.level)
        run.deliver_model(model)
        write_maps(run, scene, names, model_maps(model, run), progress.part(0.1, 1))
        return run.finish()


def library(
    image: Image,
    outputs: Outputs,
    table: SpectraTable,
    frequencies: Mapping[str, float] | None = None,
    adapt: bool = True,
    seed: int | None = 0,
    progress: Progress = SILENT,
) -> Result:
    """Library unmixing. `frequencies` says how common classes are, in percent or as fractions."""
    require_scikit_learn()
    with Run(outputs, f"{_MAPS} uncertainty model report", progress) as run:
        scene, progress = run.open(image), run.progress
        table = table_on_scene(table, scene, run)
        names = table.class_names
        check_distinct(table.class_means(), names)
        warn_if_unlike(table.class_means(), scene, progress)
        settings = LearningSettings(
            _shares(frequencies, table) if frequencies else None, adapt, seed
        )
        unmixer = fit_library(table.by_class(), scene.sample, settings, progress.part(0.1, 0.5))
        model = Model(unmixer, names, scene.bands, scene.level, run.note(settings))
        run.deliver_model(model)
        write_maps(run, scene, names, model_maps(model, run), progress.part(0.5, 0.92))
        report_model(run, "Library unmix", scene, model)
        return run.finish()


def apply(
    image: Image, outputs: Outputs, model: Model | str, progress: Progress = SILENT
) -> Result:
    """Unmix an image with a model, or with the model file at this path."""
    with Run(outputs, _MAPS, progress) as run:
        model = load_model(model, run)
        scene = run.open(image)
        model = model_on_scene(model, scene, run.progress)
        write_maps(run, scene, model.names, model_maps(model, run), run.progress.part(0.1, 1))
        return run.finish()


def _shares(frequencies: Mapping[str, float], table: SpectraTable) -> tuple[float, ...]:
    """A share for every class. Those not named divide the rest by their numbers of rows."""
    names = table.class_names
    shares = np.full(len(names), np.nan)
    for name, frequency in frequencies.items():
        known = find_field(names, name)
        if known is None or not 0 <= frequency < np.inf:
            raise UnmixError(
                f"'{name}={frequency:g}' is not a class with a frequency of 0 or more. "
                f"The classes are: {', '.join(names)}."
            )
        shares[names.index(known)] = frequency
    unnamed = np.isnan(shares)
    given = np.nansum(shares)
    rest = (1 if given < 1 else 100) - given
    if (unnamed.any() and rest <= 0) or (not unnamed.any() and given == 0):
        raise UnmixError("The class frequencies leave some classes no share. Name every class.")
    rows = np.bincount(table.labels)[unnamed]
    shares[unnamed] = rest * rows / max(rows.sum(), 1)
    return tuple((shares / shares.sum()).tolist())
