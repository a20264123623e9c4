import gzip
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from ipnmf.core import IPNMF, UnmixError, fcls
from ipnmf.core.bands import Bands
from ipnmf.core.io import raster
from ipnmf.core.io.grid import Grid
from ipnmf.core.io.image import Image
from ipnmf.core.metrics import rmse
from ipnmf.jobs import endmembers, postprocess, unmixing
from ipnmf.jobs.run import Outputs
from support import PLACEMENT, corner, library, read_raster, small_scene, wkt, write_raster


def abundances(job, path, folder, *arguments, **options):
    image = path if isinstance(path, Image) else Image(str(path))
    job(image, Outputs(abundances=str(folder / "out.tif")), *arguments, **options)
    return read_raster(folder / "out.tif")


def integers(cube):
    return np.rint(cube * 10_000).astype(np.int16)


def envi(interleave):
    return lambda folder, cube: write_raster(
        folder / "a.dat", cube, driver="ENVI", options=[f"INTERLEAVE={interleave}"]
    )


def gzipped(folder, cube):
    path = Path(envi("BSQ")(folder, integers(cube)))
    path.write_bytes(gzip.compress(path.read_bytes()))
    with path.with_suffix(".hdr").open("a") as header:
        header.write("file compression = 1\n")
    return path


def tiff(*options, convert=np.asarray):
    return lambda folder, cube: write_raster(folder / "été 1.tif", convert(cube), options=options)


def mosaic(folder, cube):
    right = (*corner(50, 0)[:1], *PLACEMENT[1:])
    halves = [
        write_raster(folder / "l.tif", cube[:, :50]),
        write_raster(folder / "r.tif", cube[:, 50:], placement=right),
    ]
    gdal.BuildVRT(str(folder / "m.vrt"), halves)
    return folder / "m.vrt"


FORMS = {
    "band interleaved": tiff("INTERLEAVE=BAND"),
    "tiled and compressed": tiff("TILED=YES", "BLOCKXSIZE=48", "BLOCKYSIZE=32", "COMPRESS=DEFLATE"),
    "tiled": tiff("TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16"),
    "one strip": tiff("BLOCKYSIZE=1000", "COMPRESS=LZW"),
    "integers": tiff(convert=integers),
    "percent": tiff(convert=lambda cube: 100 * cube.astype(float)),
    "BIL": envi("BIL"),
    "BIP": envi("BIP"),
    "gzip": gzipped,
    "mosaic": mosaic,
}


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Larger than the sample, with its abundances."""
    folder = tmp_path_factory.mktemp("large")
    scene = small_scene(folder / "scene.tif", 210, 130, bands=12)
    return scene, abundances(unmixing.unmix, scene.path, folder)


@pytest.mark.parametrize("form", FORMS)
def test_one_scene_saved_in_several_ways(large, tmp_path, form):
    found = abundances(unmixing.unmix, FORMS[form](tmp_path, large[0].cube), tmp_path)
    np.testing.assert_allclose(found, large[1], atol=1e-3)


@pytest.mark.parametrize("values", [600, 20_000])
def test_result_does_not_depend_on_the_block_size(large, tmp_path, monkeypatch, values):
    monkeypatch.setattr(raster, "PIECE_VALUES", values)
    np.testing.assert_allclose(
        abundances(unmixing.unmix, large[0].path, tmp_path), large[1], atol=1e-5
    )


def test_the_job_is_the_estimator(scene, tmp_path):
    expected = IPNMF().fit_transform(scene.cube.reshape(-1, 30))
    found = abundances(unmixing.unmix, scene.path, tmp_path)
    np.testing.assert_allclose(found.reshape(-1, 3), expected, atol=1e-4)


def test_a_border_of_no_data_changes_nothing_else(scene, tmp_path):
    clean = abundances(unmixing.unmix, scene.path, tmp_path)
    padded = np.pad(scene.cube, ((3, 0), (0, 4), (0, 0)), constant_values=-9999)
    outputs = Outputs(
        **{key: str(tmp_path / f"{key}.tif") for key in ("abundances", "class_map", "residual")}
    )
    unmixing.unmix(Image(write_raster(tmp_path / "padded.tif", padded)), outputs)
    found = read_raster(outputs.abundances)
    np.testing.assert_allclose(found[3:, :-4], clean, atol=1e-5)
    for path in (outputs.abundances, outputs.class_map, outputs.residual):
        np.testing.assert_array_equal(np.isnan(read_raster(path)[:, :, 0]), padded[:, :, 0] < -1)
    np.testing.assert_array_equal(
        read_raster(outputs.class_map)[3:, :-4, 0], clean.argmax(axis=2) + 1
    )


@pytest.mark.parametrize("kind", ["rotated", "control points", "nothing"])
def test_georeferencing_is_carried_as_it_is(scene, tmp_path, kind):
    placement = (1000.0, 8.0, 6.0, 2000.0, 6.0, -8.0) if kind == "rotated" else None
    path = write_raster(
        tmp_path / "in.tif", scene.cube, placement=placement, crs=placement and 32632
    )
    if kind == "control points":
        dataset = gdal.Open(path, gdal.GA_Update)
        dataset.SetGCPs(
            [gdal.GCP(*corner(*at), 0, *at) for at in ((0, 0), (30, 0), (0, 24))], wkt(32632)
        )
        del dataset
    abundances(unmixing.linear, path, tmp_path, scene.table)
    assert Grid.of(gdal.Open(str(tmp_path / "out.tif"))) == Grid.of(gdal.Open(path))


def test_extent_crops_the_grid(scene, tmp_path):
    image = Image(scene.path, extent=(*corner(3, 6), *corner(8, 2)))
    found = abundances(unmixing.linear, image, tmp_path, scene.table)
    expected = fcls(scene.cube[2:6, 3:8].reshape(-1, 30), scene.table.values)
    np.testing.assert_allclose(found.reshape(-1, 3), expected, atol=1e-5)
    assert gdal.Open(str(tmp_path / "out.tif")).GetGeoTransform()[::3] == corner(3, 2)


@pytest.mark.parametrize("scale", [100, 10_000])
def test_a_table_from_another_sensor_and_scale(scene, tmp_path, log, scale):
    fine = library(bands=600)
    fine = replace(fine, values=scale * fine.values).take_bands(fine.bands.wavelengths < 2000)
    found = abundances(unmixing.linear, scene.path, tmp_path, fine, progress=log.progress)
    used = scene.table.bands.wavelengths < 2000
    expected = fcls(scene.cube.reshape(-1, 30)[:, used], scene.table.values[:, used])
    assert rmse(found.reshape(-1, 3), expected) < 0.003
    assert f"multiplied by {1 / scale:g}" in log.text and "Not covered" in log.text


def test_filled_bands_of_a_table_are_not_measurements(scene, tmp_path):
    used = np.arange(30) // 3 != 4
    table = replace(scene.table, values=scene.table.values * used)
    expected = fcls(scene.cube.reshape(-1, 30)[:, used], scene.table.values[:, used])
    found = abundances(unmixing.linear, scene.path, tmp_path, table)
    np.testing.assert_allclose(found.reshape(-1, 3), expected, atol=1e-5)


def test_an_unknown_scale_is_pointed_out(scene, tmp_path, log):
    table = replace(scene.table, values=scene.table.values / 3)
    abundances(unmixing.linear, scene.path, tmp_path, table, progress=log.progress)
    assert "known scale" in log.warnings[0]


@pytest.mark.parametrize("job", [unmixing.unmix, unmixing.linear, unmixing.library])
def test_apply_repeats_the_run_on_another_scale(scene, tmp_path, job):
    outputs = Outputs(abundances=str(tmp_path / "first.tif"), model=str(tmp_path / "model.json"))
    job(Image(scene.path, bands=range(3, 28)), outputs, library().take(np.arange(0, 1200, 20)))
    assert json.loads(Path(outputs.model).read_text())["version"] == 1
    other = write_raster(
        tmp_path / "other.tif", integers(scene.cube), scene.table.bands.wavelengths
    )
    found = abundances(unmixing.apply, other, tmp_path, outputs.model)
    np.testing.assert_allclose(found, read_raster(outputs.abundances), atol=1e-3)


@pytest.mark.parametrize("job", [unmixing.unmix, unmixing.linear, unmixing.library])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda table: replace(table, values=table.values[[0, 1, 0]]),
            "'roof' and 'asphalt' are duplicate",
        ),
        (
            lambda table: replace(table, bands=Bands.counted(30, np.arange(8000.0, 8030))),
            "does not fit",
        ),
        (
            lambda table: replace(table, bands=Bands.counted(29), values=table.values[:, 1:]),
            "does not fit",
        ),
        (lambda table: table.take(np.array([0])), "2 to 100 classes"),
    ],
)
def test_tables_that_do_not_fit(scene, tmp_path, job, change, message):
    with pytest.raises(UnmixError, match=message):
        abundances(job, scene.path, tmp_path, change(scene.table))
    assert [path.name for path in tmp_path.iterdir()] == ["scene.tif"]


def test_frequencies_are_checked_and_completed(scene, tmp_path):
    result = unmixing.library(Image(scene.path), Outputs(), scene.table, {"Roof": 60})
    assert result.model.settings["frequencies"] == pytest.approx((0.6, 0.2, 0.2))
    with pytest.raises(UnmixError, match="The classes are: roof, vegetation, asphalt"):
        unmixing.library(Image(scene.path), Outputs(), scene.table, {"tree": 60})


@pytest.mark.parametrize("method", ["vca", "nfindr"])
def test_extraction_finds_a_pure_pixel_that_the_sample_misses(tmp_path, method):
    scene = small_scene(tmp_path / "s.tif", 400, 300, bands=12, vary=False, concentration=8, snr=60)
    places = [(0, 0), (201, 7), (399, 299)]
    for place, spectrum in zip(places, scene.table.values):
        scene.cube[place] = spectrum
    scene.cube[7, 7] = 6.5
    table = endmembers.extract(
        Image(write_raster(scene.path, scene.cube)), Outputs(), 3, method
    ).table
    assert sorted(zip(table.attributes["pixel_row"], table.attributes["pixel_column"])) == places


def test_kmeans_streams_what_the_spectra_say(scene, tmp_path):
    image = Image(scene.path)
    model = unmixing.unmix(image, Outputs(abundances=str(tmp_path / "a.tif"))).model
    postprocess.spectra(image, Outputs(spectra=str(tmp_path / "spectra")), model)
    spectra = np.stack(
        [read_raster(path) for path in sorted((tmp_path / "spectra").glob("*.tif"))], 2
    )
    shares = read_raster(tmp_path / "a.tif")
    assert rmse(np.einsum("yxm,yxml->yxl", shares, spectra), scene.cube) < 0.003
    clusters = postprocess.kmeans(
        image, Outputs(abundances=str(tmp_path / "k.tif")), model, 3
    ).table
    assert sorted(clusters.attributes["mainly_from"]) == model.names
    order = [model.names.index(name) for name in clusters.attributes["mainly_from"]]
    assert rmse(read_raster(tmp_path / "k.tif"), shares[:, :, order]) < 0.01


def test_large_outputs_have_overviews_of_their_own_values(scene, tmp_path):
    cube = np.tile(scene.cube[:, :, ::6], (3, 70, 1))
    table = scene.table.take_bands(np.arange(0, 30, 6))
    path = write_raster(tmp_path / "wide.tif", cube, table.bands.wavelengths)
    found = abundances(unmixing.linear, path, tmp_path, table)
    dataset = gdal.Open(str(tmp_path / "out.tif"))
    assert dataset.GetRasterBand(2).GetOverviewCount() == 3
    np.testing.assert_array_equal(
        dataset.GetRasterBand(2).GetOverview(2).ReadAsArray(), found[::8, ::8, 1]
    )
