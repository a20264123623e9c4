"""The shipped .model3 chains."""

import numpy as np
import pytest
from qgis.core import QgsProcessingModelAlgorithm

from support import ROOT, band_names, box, read_raster

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def run_model(processing, project):
    def run_model(name, **parameters):
        model = QgsProcessingModelAlgorithm()
        assert model.fromFile(str(ROOT / "models" / f"{name}.model3"))
        assert model.validate() == (True, [])
        outputs = {
            each.name(): each.description() for each in model.destinationParameterDefinitions()
        }
        found = processing.runAndLoadResults(
            model, {**parameters, **dict.fromkeys(outputs, TEMPORARY)}
        )
        return {title: found[key] for key, title in outputs.items()}

    return run_model


def test_automatic_workflow(run_model, scene, project):
    found = run_model("automatic_workflow", image=scene.path, classes=3, clusters=5)
    assert len(band_names(found["Abundances"])) == 3
    np.testing.assert_allclose(read_raster(found["Cluster abundances"]).sum(axis=2), 1, atol=1e-5)
    assert len(project.mapLayersByName("cluster 5 - Cluster abundances")) == 1


def test_cover_per_zone(run_model, scene, vector, project):
    rows, columns, classes = np.nonzero(scene.abundances > 0.9)
    names = [scene.table.class_names[each] for each in classes]
    training = vector([box(x, y, 1, 1) for x, y in zip(columns, rows)], cover=names)
    zones = vector([box(0, 0, 10, 24), box(10, 0, 20, 24)], district=["west", "east"])
    found = run_model(
        "cover_per_zone", image=scene.path, training=training, classfield="cover", zones=zones
    )
    fractions = read_raster(found["Cover fractions"])
    (layer,) = project.mapLayersByName("Cover per zone")
    for zone, part in zip(layer.getFeatures(), (slice(10), slice(10, None))):
        means = [zone[name] for name in band_names(found["Cover fractions"])]
        np.testing.assert_allclose(means, fractions[:, part].mean(axis=(0, 1)), atol=1e-6)
        truth = scene.abundances[:, part].mean(axis=(0, 1))
        np.testing.assert_allclose(
            [zone[name] for name in scene.table.class_names], truth, atol=0.04
        )
    assert zone["district"] == "east"


def test_simulate_and_assess(run_model, project):
    run_model("simulate_and_assess", classes=3, snr=35)
    (layer,) = project.mapLayersByName("Accuracy per class")
    assert [row["rmse"] < 0.1 and row["sam"] < 5 for row in layer.getFeatures()] == [True] * 3
