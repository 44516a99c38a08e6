"""Noise that the stacks share, and gathers of many angles."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, ndimage
from support import editing, read, score, seisinv

from seisinv.geostat.structure import Structure
from seisinv.grid import Grid
from seisinv.inversion.likelihood import stack_weights
from seisinv.io.segy.writer import write_segy
from seisinv.physics.covariance import lagged_covariance
from seisinv.physics.forward import ELASTIC, ForwardModel
from seisinv.physics.wavelet import convolve, ricker, rotate, stack_wavelets
from seisinv.prior.noise import Noise, estimate_noise
from seisinv.store import results
from seisinv.synth.fields import gaussian_field

WAVELETS = stack_wavelets([ricker(40, 2), 3 * ricker(36, 2), 0.5 * rotate(ricker(32, 2), 15)])
SHARED = np.array([[1, 0.75, 0.4], [0.75, 1, 0.6], [0.4, 0.6, 1]])


def filtered(white, wavelets=WAVELETS):
    return np.array([ndimage.convolve1d(rows, w, mode="constant") for rows, w in zip(white, wavelets, strict=True)])


def test_the_matrix_is_that_of_filtered_noise_and_of_reflectors_outside_the_window():
    samples, taps = 50, WAVELETS.shape[1]
    # Each row of a filter is what one white value, inside or outside the window, leaves in it.
    filters = np.array([[convolve(unit, w)[taps:-taps] for unit in np.eye(samples + 2 * taps)] for w in WAVELETS])
    outside = np.r_[: taps + 1, taps + samples : samples + 2 * taps]
    leakage, alike = np.array([2.0, 1.0, 3.0]), 0.9 + 0.1 * np.eye(3)
    expected = np.einsum("ab,akt,bku->atbu", SHARED, filters, filters)
    expected += np.einsum("ab,akt,bku->atbu", alike * np.sqrt(np.outer(leakage, leakage)), *[filters[:, outside]] * 2)

    lagged = SHARED[:, :, None] * lagged_covariance(WAVELETS[:, None], taps) * taps
    own = np.einsum("ssl->sl", lagged)
    between = lagged / np.sqrt(np.outer(own[:, 0], own[:, 0]))[:, :, None]
    noise = Noise(np.pad(own, ((0, 0), (0, samples - taps))), leakage, 0.0, between, alike)
    np.testing.assert_allclose(noise.matrix(WAVELETS), expected.reshape(150, 150), atol=1e-9)
    np.testing.assert_allclose(noise.covariance(1, WAVELETS[1]), expected[1, :, 1], atol=1e-9)


def test_the_banded_factor_solves_as_the_dense_matrix_does(prior):
    rng, wavelets = np.random.default_rng(0), prior.forward.wavelets
    long = np.pad(prior.noise.autocovariance, ((0, 0), (0, 200)))
    recorded = rng.random(long.shape) > 0.2
    recorded[:, 100:170] = False
    values = rng.standard_normal((*long.shape, 4))
    for between in (prior.noise.between, None):
        noise = replace(prior.noise, autocovariance=long, recorded=recorded, between=between)
        dense = noise.matrix(wavelets)[np.ix_(recorded.ravel(), recorded.ravel())]
        solved = noise.whitener(wavelets).solve(values)
        np.testing.assert_allclose(solved[recorded], linalg.solve(dense, values[recorded]), rtol=1e-6, atol=1e-6)
        assert not solved[~recorded].any()


@pytest.mark.parametrize("lateral", [0.1, 20], ids=["from trace to trace", "coherent"])
@pytest.mark.parametrize("shared", [SHARED, np.eye(3)], ids=["shared", "independent"])
def test_the_correlation_between_stacks_comes_back(shared, lateral):
    rng, grid = np.random.default_rng(0), Grid.regular((1, 300, 200))
    signal = filtered([gaussian_field(grid.shape, (1, 30, 0.1), rng)[0]] * 3)
    white = np.array([gaussian_field(grid.shape, (1, lateral, 0.1), rng)[0] for _ in range(3)])
    noise = 0.5 * filtered(np.tensordot(np.linalg.cholesky(shared), white, 1))
    noise += 0.02 * noise.std(axis=(1, 2), keepdims=True) * rng.standard_normal(noise.shape)
    residuals = list(noise[:, ::30].swapaxes(0, 1))
    found = estimate_noise(grid, Structure.flat(200), signal + noise, WAVELETS, residuals, False)
    np.testing.assert_allclose(found.correlation, np.corrcoef(noise.reshape(3, -1)), atol=0.08)
    np.testing.assert_allclose(found.autocovariance[:, 0], noise.var(axis=(1, 2)), rtol=0.15)


def test_a_stack_that_is_listed_again_adds_nothing(project, line):
    with editing(project) as document:
        document["seismic"]["stacks"] *= 2
    seisinv("linear-invert", project)
    twice, once = (read(folder / "out/linear.h5", "vp_std", "vp_mean") for folder in (project.parent, line))
    assert twice[0].mean() == pytest.approx(once[0].mean(), rel=0.02)
    assert np.std(twice[1] - once[1]) < 0.1 * once[0].mean()


def test_co_simulation_counts_shared_noise_once(prior, seismic):
    weights = stack_weights(replace(prior, noise=replace(prior.noise, between=SHARED[:, :, None])), seismic)
    rms = np.sqrt(np.mean(seismic**2, axis=(1, 2)))
    mixed = weights @ (SHARED * np.outer(rms, rms)) @ weights.T
    assert np.abs(mixed - np.diag(np.diag(mixed))).max() < 0.2


def write_gathers(project, prior, angles, strength=1.0, muted=None):
    """With noise that has two terms in angle, as multiples have, and a little of each angle's own."""
    truth, rng, wavelet = np.load(project.with_name("truth.npz")), np.random.default_rng(0), prior.forward.wavelets[:1]
    forward = ForwardModel(ELASTIC, np.c_[angles, angles], wavelet.repeat(len(angles), axis=0))
    gathers = forward.synthetic(np.array([truth[name][0] for name in ELASTIC]))
    terms = ndimage.convolve1d(rng.standard_normal((2, *gathers.shape[1:])), wavelet[0], mode="wrap")
    noise = np.tensordot(np.c_[np.ones(len(angles)), (angles / 25.0) ** 2], terms / terms.std(), 1)
    gathers = (gathers + gathers.std() * (0.3 * noise + 0.1 * rng.standard_normal(noise.shape))) * np.c_[strength][
        ..., None
    ]
    if muted is not None:
        gathers *= muted
    write_segy(project.with_name("gathers.sgy"), prior.grid, gathers.swapaxes(0, 1)[None], text=[], angles=angles)
    return gathers


GATHERS = {"seismic": "{gathers: {file: gathers.sgy, wavelet: angle00_wavelet.txt}}"}


@pytest.mark.slow
def test_many_angles_do_as_well_as_a_few_stacks_and_are_no_surer(project, prior, line):
    write_gathers(project, prior, np.arange(36.0))
    found = {}
    for stacks in (None, 6, 36):
        printed = seisinv("linear-invert", project, settings=GATHERS | {"seismic.max_stacks": stacks or "null"})
        found[stacks] = score(project.parent, project.parent / "out/linear.h5")
        assert len(read(project.parent / "out/prior.h5", "angle")) == (stacks or 3)
        assert ("36 angles are stacked into 0-11, 12-23, 24-35 degrees" in printed) == (stacks is None)
    for error, coverage in found.values():
        assert error == pytest.approx(found[None][0], abs=0.03)
        assert coverage == pytest.approx(score(line, line / "out/linear.h5")[1], abs=0.04)


def test_angles_in_the_taper_of_an_inner_mute_are_left_out(project, prior):
    gathers = write_gathers(project, prior, np.arange(34.0), (0.4 + 0.15 * np.arange(34)).clip(0, 1))
    assert "the angles 0, 1, 2, 3 lie in the taper of a mute" in seisinv("build-prior", project, settings=GATHERS)
    np.testing.assert_allclose(results.load_seismic(project.parent / "out")[0], gathers[4:14].mean(axis=0), atol=1e-6)


def test_a_tapered_outer_mute_does_not_dim_a_partial_stack(project, prior):
    angles = np.arange(30.0)
    whole = write_gathers(project, prior, angles)
    edge = np.where(angles > 20, 3 * (angles - 20), -99)[:, None, None]
    write_gathers(project, prior, angles, muted=((np.arange(72) - edge + 1) / 9).clip(0, 1))
    seisinv("build-prior", project, settings=GATHERS)
    muted, far = read(project.parent / "out/prior.h5", "muted")[2, 0] > 0, whole[20:].mean(axis=0)
    # Until the fifth of its ten angles is clear of its taper, the far stack is muted.
    assert 17 <= muted.sum(axis=1).mean() <= 27
    found, near_edge = results.load_seismic(project.parent / "out")[2], ~muted & (np.arange(72) < 34)
    assert found[near_edge] @ far[near_edge] / (far[near_edge] @ far[near_edge]) == pytest.approx(1, abs=0.06)


def test_a_partial_stack_is_modelled_over_the_angles_that_the_file_holds(project, prior):
    write_gathers(project, prior, np.arange(6.0, 31, 3))
    stacks = "[{file: gathers.sgy, angle: [0, 16]}, {file: gathers.sgy, angle: [17, 45]}]"
    seisinv("build-prior", project, settings={"seismic.stacks": stacks})
    assert results.load_prior(project.parent / "out").forward.angles_deg.tolist() == [[6, 15], [18, 30]]


def test_a_stated_signal_to_noise_is_that_of_one_angle(project, prior):
    rng, angles = np.random.default_rng(0), np.arange(30.0)
    gathers = np.repeat(filtered(rng.standard_normal((1, 48, 72)), WAVELETS[:1]), 30, axis=0)
    gathers += gathers.std() * rng.standard_normal(gathers.shape)
    write_segy(project.with_name("gathers.sgy"), prior.grid, gathers.swapaxes(0, 1)[None], text=[], angles=angles)
    seisinv("build-prior", project, settings=GATHERS | {"seismic.gathers.signal_to_noise": 1})
    np.testing.assert_allclose(read(project.parent / "out/prior.h5", "signal_to_noise"), 10, rtol=0.2)
