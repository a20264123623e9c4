"""Bands, units and scales of a table against those of an image."""

import numpy as np
import pytest

from ipnmf.core import UnmixError
from ipnmf.core.bands import Bands
from ipnmf.core.matching import resampled
from ipnmf.core.table import SpectraTable
from ipnmf.core.units import level, parse_ranges, reconcile, to_nanometres
from support import library


def onto(wavelengths, values, centres, fwhm=None):
    source = Bands.counted(len(values), np.array(wavelengths, float))
    widths = None if fwhm is None else np.full(len(centres), float(fwhm))
    target = Bands.counted(len(centres), np.array(centres, float), widths)
    return resampled(SpectraTable(np.array([values], float), source), target).values[0]


def test_known_response_convolves():
    nm = np.arange(400.0, 1000)
    sigma = 40 / np.sqrt(8 * np.log(2))
    found = onto(nm, np.exp(-0.5 * ((nm - 700) / 10) ** 2), [700, 720], fwhm=40)
    width = np.hypot(10, sigma)
    np.testing.assert_allclose(found, 10 / width * np.exp([0, -0.5 * (20 / width) ** 2]), rtol=1e-3)


def test_unsorted_and_repeated_wavelengths_interpolate():
    found = onto([520, 500, 510, 510, 530], [4, 1, 2, 4, 5], [505, 525, 510])
    np.testing.assert_allclose(found, [2, 4.5, 3])


@pytest.mark.parametrize("fwhm", [None, 12])
def test_never_extrapolates_or_bridges_a_gap(fwhm):
    nm = np.r_[400:600:5, 800:1000:5]
    found = onto(nm, nm, [390, 502, 620, 700, 902, 1010], fwhm)
    np.testing.assert_allclose(found, [np.nan, 502, np.nan, np.nan, 902, np.nan], rtol=1e-4)


def test_missing_values_are_a_gap():
    nm = np.arange(400.0, 700, 10)
    found = onto(nm, np.where(nm == 500, np.nan, nm), [455, 495, 505])
    np.testing.assert_allclose(found, [455, np.nan, np.nan])


def test_the_same_sensor_is_not_smoothed_again():
    nm, values = [900, 910, 920, 905, 910, 930], [1, 5, 2, 7, 3, 4]
    np.testing.assert_array_equal(onto(nm, values, nm, fwhm=30), values)


def test_without_wavelengths_bands_meet_by_number_or_not_at_all():
    table = SpectraTable(np.array([[1.0, 2, 4]]), Bands(np.array([1, 2, 4])))
    np.testing.assert_array_equal(resampled(table, Bands.counted(4)).values, [[1, 2, np.nan, 4]])
    for count in (3, 5):
        with pytest.raises(UnmixError, match="same number of bands"):
            resampled(table, Bands.counted(count))


@pytest.mark.parametrize("image", [1, 100, 10_000])
@pytest.mark.parametrize("table", [1, 100, 10_000])
@pytest.mark.parametrize("darkness", [1, 0.1])
def test_scales_are_reconciled_whatever_one_value_is(table, image, darkness):
    spectra = library().class_means()
    odd = spectra.copy()
    odd[0, 5] = 1.02
    factor, _ = reconcile(level(table * odd), level(darkness * image * spectra), "table")
    assert factor == pytest.approx(image / table)


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        ([500, 2000], "Nanometers"),
        ([0.5, 2], "µm"),
        ([0.5, 2], "Unknown"),
        ([500, 2000], ""),
        ([0.5, 2], "nm"),
        ([5e-7, 2e-6], "Meters"),
        ([20_000, 5000], "Wavenumber"),
    ],
)
def test_units(values, unit):
    np.testing.assert_allclose(to_nanometres(np.array(values, float), unit)[0], [500, 2000])


def test_band_indices_are_not_wavelengths():
    assert to_nanometres(np.arange(1.0, 7), "Unknown")[0] is None


@pytest.mark.parametrize(
    "text",
    [
        "1340-1450, 1790-1960",
        "1340-1450,1790-1960",
        "1450 \u2013 1340 nm; 1790 to 1960",
        "1.34-1.45 1.79-1.96",
        "1,34-1,45; 1,79-1,96",
    ],
)
def test_ranges_as_typed(text):
    np.testing.assert_allclose(parse_ranges(text), [(1340, 1450), (1790, 1960)])


def test_unreadable_ranges_show_an_example():
    with pytest.raises(UnmixError, match="such as 1340-1450"):
        parse_ranges("water")
