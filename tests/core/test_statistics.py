"""HySime, the variability statistics and the error measures."""

import numpy as np
import pytest
from sklearn.metrics import mean_absolute_error, r2_score

from ipnmf.core import UnmixError, hysime, metrics
from ipnmf.core.variability import correlations, describe_classes
from support import library, mixtures


@pytest.mark.parametrize("count", [600, 5000])
@pytest.mark.parametrize("classes", [3, 5, 8])
@pytest.mark.parametrize("snr", [30, 50, None])
def test_hysime_counts_fixed_endmembers(classes, snr, count):
    random = np.random.default_rng(classes)
    pixels = random.dirichlet(np.ones(classes), count) @ random.random((classes, 80))
    if snr:
        pixels += 0.5 * 10 ** (-snr / 20) * random.standard_normal(pixels.shape)
    assert hysime(pixels) == hysime(1e4 * pixels) == classes


def test_variability_inflates_the_count():
    assert hysime(mixtures(3000, bands=80, vary=False)[0]) == 3
    assert hysime(mixtures(3000, bands=80)[0]) > 5


def test_hysime_needs_more_pixels_than_bands():
    with pytest.raises(UnmixError, match="at least 60 pixels"):
        hysime(mixtures(40)[0])


def test_inertia_angles_and_correlation():
    first, second = np.array([[1.0, 0], [3, 0]]), np.array([[1.0, 2], [2, 1]])
    found = describe_classes([first, second])
    np.testing.assert_allclose(found.inertia, [1, 0.5])
    np.testing.assert_allclose(found.within, [0, np.degrees(np.arctan(2)) - 45])
    assert found.between[0, 1] == pytest.approx(45)
    spectra = library().values[::100]
    np.testing.assert_allclose(correlations(spectra), np.corrcoef(spectra))


def test_only_overlapping_classes_are_too_close():
    roof, vegetation, _ = library().by_class()
    assert describe_classes([roof[:200], vegetation, roof[200:]]).too_close() == [(0, 2)]


def test_the_papers_measures():
    truth, estimate = np.array([[1.0, 0], [0.5, 0.5]]), np.array([[0.7, 0.4], [0.5, 0.5]])
    assert metrics.coefficient_error(truth, estimate) == pytest.approx(0.5 / 2 / 2)
    spectra = np.array([[[1.0, 0, 0], [0, 1, 0]]] * 2)
    assert metrics.spectral_angle_error(spectra, spectra[:, [0, 0]]) == pytest.approx(45)
    pixels = np.array([[1.0, 0, 0.6], [0.5, 0.5, 0]])
    assert metrics.reconstruction_error(pixels, truth, spectra) == pytest.approx(0.6 / 3 / 2)


def test_agreement_is_scikit_learns():
    truth, estimate = np.random.default_rng(0).random((2, 50))
    found = metrics.agreement(truth, estimate)
    assert found["r2"] == pytest.approx(r2_score(truth, estimate))
    assert found["mae"] == pytest.approx(mean_absolute_error(truth, estimate))
    assert found["bias"] == pytest.approx(estimate.mean() - truth.mean())


def test_classes_match_by_name_first_and_numbered_names_by_assignment():
    truth = np.random.default_rng(0).random((30, 3))
    names = ["class 1", "class 2", "Low_Vegetation"]
    found = metrics.match_classes(
        ["low vegetation", "class 1", "class 2"], truth, names, truth[:, ::-1]
    )
    assert found == [(2, 0, False), (1, 1, False), (0, 2, True)]
