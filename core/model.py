"""A model: a fitted unmixer with its class names and bands, and its JSON form.

docs/formats.md describes the file. Every version that was ever written must stay readable.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Union

import numpy as np

from .algebra import Array
from .bands import Bands
from .checks import as_pixels, check_class_count
from .defaults import MAX_CLASSES, MAX_IMAGE_BANDS
from .errors import UnmixError
from .learned import LibraryUnmixer, Regression
from .linear import LinearUnmixer, in_blocks
from .matching import report_coverage, resampling_matrix
from .progress import SILENT, Progress
from .shapes import Shapes
from .units import reconcile
from .unmixer import IPNMFUnmixer

FORMAT = "ipnmf-model"
VERSION = 1

Unmixer = Union[IPNMFUnmixer, LinearUnmixer, LibraryUnmixer]
_KINDS = {IPNMFUnmixer: "ipnmf", LinearUnmixer: "linear", LibraryUnmixer: "library"}


@dataclass(frozen=True, eq=False)
class Model:
    """`level` is the size of the bright values of the data that it was fitted to.

    `settings` only records how it was made.
    """

    unmixer: Unmixer
    names: list[str]
    bands: Bands
    level: float
    settings: dict[str, Any] = field(default_factory=dict)

    def transform(self, pixels: Any) -> Array:
        """Abundances (pixels, classes) of pixels on the model's own bands and scale."""
        return in_blocks(self.unmixer, as_pixels(pixels, len(self.bands)))

    def for_image(self, bands: Bands, level: float, progress: Progress = SILENT) -> Model:
        """The model on those of an image's `bands` that it covers, and on the image's scale."""
        matrix = resampling_matrix(self.bands, bands, "model")
        covered = np.asarray(matrix.any(axis=1))
        report_coverage(self.bands, bands, covered, "model", progress)
        if not isinstance(self.unmixer, LibraryUnmixer):
            check_class_count(len(self.names), int(covered.sum()), fewest=1)
        elif covered.sum() < len(self.bands) / 2:
            progress.warn(
                "The image has far fewer bands than the model learned from. "
                "'Library unmix' on this image itself is more accurate."
            )
        factor, reason = reconcile(self.level, level, "model")
        progress.info(reason)
        unmixer = self.unmixer
        if factor != 1 or not np.array_equal(matrix[covered], np.eye(len(self.bands))):
            unmixer = unmixer.resampled(matrix[covered], factor)
        return replace(self, unmixer=unmixer, bands=bands.take(covered), level=self.level * factor)

    def to_json(self) -> str:
        document = {
            "format": FORMAT,
            "version": VERSION,
            "kind": _KINDS[type(self.unmixer)],
            "classes": self.names,
            "level": self.level,
            "settings": self.settings,
            "bands": self.bands,
            "unmixer": self.unmixer,
        }
        entries = (
            f'"{key}": {json.dumps(value, default=_plain)}' for key, value in document.items()
        )
        return "{\n" + ",\n".join(entries) + "\n}\n"

    @classmethod
    def from_json(cls, text: str) -> Model:
        try:
            document = json.loads(text)
            if not isinstance(document, dict) or document.get("format") != FORMAT:
                raise UnmixError(
                    "This is not an unmixing model. Choose the model output of an unmixing "
                    "algorithm."
                )
            if document["version"] > VERSION:
                raise UnmixError(
                    f"The model has format version {document['version']}, and this plugin reads up "
                    f"to {VERSION}. Update the plugin."
                )
            return _model(document)
        except UnmixError:
            raise
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
            raise UnmixError(
                f"The model is damaged, or is not a model file ({error}). "
                "Make it again with an unmixing algorithm."
            ) from error


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in fields(value)}
    return value.tolist()


def _model(document: dict[str, Any]) -> Model:
    names, stored = document["classes"], document["bands"]
    numbers = _array(stored, "numbers", -1)
    _require(isinstance(names, list) and all(isinstance(name, str) for name in names), "classes")
    _require(len(set(names)) == len(names) <= MAX_CLASSES, "classes")
    _require(
        1 < len(numbers) <= MAX_IMAGE_BANDS and 1 <= numbers.min() <= numbers.max() < 1e6, "numbers"
    )
    wavelengths, fwhm = (
        None if stored[key] is None else _array(stored, key, len(numbers))
        for key in ("wavelengths", "fwhm")
    )
    bands = Bands(numbers.astype(int), wavelengths, fwhm, int(stored["total"]))
    read = {"ipnmf": _ipnmf, "linear": _linear, "library": _library}[document["kind"]]
    unmixer = read(document["unmixer"], len(names), len(bands))
    return Model(
        unmixer, names, bands, float(_array(document, "level")), dict(document["settings"])
    )


def _linear(stored: dict[str, Any], classes: int, bands: int) -> Unmixer:
    return LinearUnmixer(_array(stored, "centres", classes, bands), stored["method"])


def _ipnmf(stored: dict[str, Any], classes: int, bands: int) -> IPNMFUnmixer:
    shapes = None
    if stored["shapes"] is not None:
        axes = _array(stored["shapes"], "axes", bands, -1)
        spreads = _array(stored["shapes"], "spreads", classes, axes.shape[1], axes.shape[1])
        usage, shrinkage = (
            _array(stored["shapes"], "usage", classes),
            float(_array(stored["shapes"], "shrinkage")),
        )
        typical = _array(stored["shapes"], "typical", classes) if shrinkage else None
        shapes = Shapes(axes, spreads, usage, typical, shrinkage)
        _require(np.allclose(axes.T @ axes, np.eye(axes.shape[1]), atol=1e-4), "axes")
        _require(
            np.linalg.eigvalsh(spreads).min() > -0.5 and min(*usage, shrinkage) >= 0, "spreads"
        )
    inertia, steps = float(_array(stored, "inertia")), int(stored["steps"])
    _require(inertia > 0 and 0 <= steps <= 1000, "inertia or steps")
    centres = _array(stored, "centres", classes, bands)
    return IPNMFUnmixer(centres, inertia, shapes, bool(stored["normalise"]), steps)


def _library(stored: dict[str, Any], classes: int, bands: int) -> Unmixer:
    learned = stored["regression"]
    front = _array(learned, "front", bands, -1)
    anchors = _array(learned, "anchors", -1, front.shape[1])
    weights = _array(learned, "weights", len(anchors) + 1, 2 * classes)
    return LibraryUnmixer(
        Regression(front, _array(learned, "origin", front.shape[1]), anchors, weights),
        _ipnmf(stored["classes"], classes, bands),
        _array(stored, "mean", bands),
        _array(stored, "basis", bands, -1),
    )


def _array(stored: dict[str, Any], key: str, *shape: int) -> Array:
    """Finite numbers of this shape, in which -1 is any length."""
    values = np.array(stored[key], float)
    fits = values.ndim == len(shape) and all(
        want in (-1, have) for want, have in zip(shape, values.shape)
    )
    _require(fits and values.size > 0 and bool((np.abs(values) < 1e30).all()), key)
    return values


def _require(condition: bool, key: str) -> None:
    if not condition:
        raise ValueError(f"invalid {key}")
