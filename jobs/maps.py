"""Streaming a scene into abundance, class, residual and uncertainty maps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack

import numpy as np

from ..core.algebra import Array, spread
from ..core.io import styles
from ..core.io.grid import Grid
from ..core.io.scene import Block, Scene
from ..core.io.writer import RasterWriter, preview
from ..core.learned import LibraryUnmixer
from ..core.model import Model
from ..core.progress import Progress
from ..core.report.unmixing import Findings, add_unmixing, typical_spectra
from .run import Run

Maps = dict[str, Array]

_BLOCK_WORK = 4_000_000
_REPORT_VALUES = 4_000_000


def model_maps(model: Model, run: Run) -> Callable[[Array], Maps]:
    """What the model gives for a block of pixels: only what the run asks for."""
    unmixer = model.unmixer

    def compute(pixels: Array) -> Maps:
        if isinstance(unmixer, LibraryUnmixer) and run.wants("uncertainty"):
            maps = dict(zip(("abundances", "uncertainty"), unmixer.with_uncertainty(pixels)))
        else:
            maps = {"abundances": unmixer.abundances(pixels)}
        if run.wants("residual"):
            maps["residual"] = unmixer.residual(pixels, maps["abundances"])
        return maps

    return compute


def write_maps(
    run: Run, scene: Scene, names: list[str], compute: Callable[[Array], Maps], progress: Progress
) -> int:
    """Write the maps that are wanted, and count the valid pixels.

    `compute` gives all of them but the class map.
    """
    run.result.names = names
    with ExitStack() as stack:
        writers = open_maps(run, scene.grid, names, stack)
        if run.wants("residual"):
            residuals = compute(scene.sample[spread(len(scene.sample), 2000)])["residual"]
            run.style("residual", styles.heat_style(float(np.quantile(residuals, 0.99))))

        # With many classes a whole block would take too long to notice Cancel.
        most = _BLOCK_WORK // len(names) ** 2

        def write(whole: Block) -> int:
            for block in whole.split(most):
                progress.check()
                maps = compute(block.pixels) if len(block.pixels) else {}
                if maps and run.wants("class_map"):
                    maps["class_map"] = maps["abundances"].argmax(axis=1) + 1
                for output, writer in writers.items():
                    writer.write(block.window, maps.get(output, np.empty(0)), block.valid)
            return len(whole.pixels)

        unmixed = sum(scene.map(write, progress)) if writers else scene.grid.window.size
    masked = scene.grid.window.size - unmixed
    if writers:
        progress.info(
            f"Unmixed {unmixed:,} pixels" + (f"; {masked:,} are masked." if masked else ".")
        )
    return unmixed


def open_maps(run: Run, grid: Grid, names: list[str], stack: ExitStack) -> dict[str, RasterWriter]:
    """A styled writer for each map that is wanted."""
    kinds: dict[str, tuple[Callable[..., RasterWriter], list[str], str]] = {
        "abundances": (RasterWriter, names, styles.abundance_style(names)),
        "uncertainty": (
            RasterWriter,
            names,
            styles.abundance_style(names, styles.UNCERTAINTY_SHOWN),
        ),
        "class_map": (RasterWriter.for_classes, names, styles.class_map_style(names)),
        "residual": (RasterWriter, ["residual (RMS)"], styles.heat_style(1)),
    }
    writers = {}
    for output, (create, bands, style) in kinds.items():
        if run.wants(output):
            writers[output] = stack.enter_context(create(run.staged(output), grid, bands))
            run.style(output, style)
    return writers


def report_pixels(scene: Scene, classes: int) -> Array:
    """Few enough pixels that all their spectra fit in a few megabytes."""
    most = min(3000, _REPORT_VALUES // (classes * len(scene.bands)))
    return scene.sample[spread(len(scene.sample), most)].astype(np.float32)


def report_model(
    run: Run, title: str, scene: Scene, model: Model, costs: Sequence[float] = ()
) -> None:
    if run.wants("report"):
        pixels = report_pixels(scene, len(model.names))
        abundances = model.unmixer.abundances(pixels)
        spectra = typical_spectra(model.unmixer.spectra(pixels, abundances), abundances)
        report(run, title, Findings(model.names, scene.bands, abundances, spectra, costs))


def report(run: Run, title: str, findings: Findings) -> None:
    if run.wants("report"):
        maps = preview(run.staged("abundances")) if run.wants("abundances") else None
        run.deliver_report(title, lambda page: add_unmixing(page, findings, maps))
