"""Model-based and sparse-spike inversion, against general-purpose solvers and known truths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog, lsq_linear
from scipy.signal import lfilter
from support import assert_same_numbers, attribute, editing, read, refusal, score, seisinv

from seisinv.inversion.deterministic.model_based import ModelBased, hold_within
from seisinv.inversion.deterministic.sparse_spike import SparseSpike, least_l1
from seisinv.physics.multiples import with_multiples
from seisinv.physics.wavelet import convolve, ricker, rotate
from seisinv.prior.noise import Noise
from seisinv.store import results
from seisinv.wells.wavelets.band_pass import fit_band_pass

METHODS = ("model-based", "sparse-spike")


@pytest.fixture(scope="module")
def post_stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("post-stack")
    seisinv("synth", folder, "--shape", 1, 48, 96, "--stacks", 1, "--signal-to-noise", 100, "--seed", 2)
    seisinv("build-prior", folder / "config.yaml")
    return folder


@pytest.fixture(scope="module")
def acoustic(post_stack):
    return results.load_prior(post_stack / "out"), results.load_seismic(post_stack / "out")


def background(prior):
    return np.exp(prior.low_frequency.departure) * prior.trend[:, None]


def test_multiples_follow_the_recursion_in_z():
    c = np.random.default_rng(0).uniform(-0.3, 0.3, (70, 30))
    for row, found in zip(c, with_multiples(c), strict=True):
        above, below = np.zeros(1), np.ones(1)
        for coefficient in row[::-1]:
            delayed, below = np.r_[0, above], np.r_[below, 0]
            above, below = coefficient * below + delayed, below + coefficient * delayed
        np.testing.assert_allclose(found, lfilter(above, below, np.eye(30)[0]), atol=1e-5)


def test_bounds_give_the_bounded_least_squares_solution():
    covariance = 0.01 * 0.8 ** np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    factor = np.linalg.cholesky(covariance)
    free = (1.5 * np.random.default_rng(1).standard_normal((8, 40)) @ factor.T).astype(np.float32)
    found, whiten = free.copy(), np.linalg.inv(factor)
    hold_within(found, covariance.astype(np.float32), np.float32(-0.15), np.float32(0.1), np.zeros_like(free))
    expected = [lsq_linear(whiten, whiten @ row, (-0.15, 0.1), "bvls").x for row in free]
    np.testing.assert_allclose(found, expected, atol=2e-3)
    assert np.abs(free.clip(-0.15, 0.1) - expected).max() > 0.05


def test_model_based_keeps_to_its_bounds_and_blocks(acoustic):
    prior, seismic = acoustic
    traces = np.arange(prior.grid.traces)
    change = ModelBased(prior, max_change=0.08).invert(seismic, traces)[0] / background(prior) - 1
    assert (change.min(), change.max()) == pytest.approx((-0.08, 0.08), abs=1e-4)
    model = ModelBased(prior, block=5).invert(seismic, traces)[0]
    assert set(np.nonzero(np.diff(model[0]))[1] + 1) == set(range(5, prior.grid.samples, 5))


def test_damping_trades_the_seismic_for_the_low_frequency_model(acoustic):
    prior, seismic = acoustic
    loose, stiff = (ModelBased(prior, damping=d).invert(seismic, np.arange(48))[0] for d in (1, 50))
    assert np.log(stiff / background(prior)).std() < 0.7 * np.log(loose / background(prior)).std()
    assert (seismic - prior.forward.synthetic(loose)).std() < 0.5 * (seismic - prior.forward.synthetic(stiff)).std()


def test_modelling_multiples_recovers_a_model_that_has_them(acoustic):
    prior = acoustic[0]
    quiet = Noise(1e-7 * np.eye(prior.grid.samples)[:1], np.zeros(1))
    prior, traces = replace(prior, noise=quiet), np.arange(4)
    beds = np.where(np.arange(prior.grid.samples) // 6 % 2, 1.25, 0.8)
    true = (background(prior)[:, traces] * beds).astype(np.float32)
    impedance = true[0].astype(float)
    primaries = np.pad(np.diff(impedance) / (impedance[:, 1:] + impedance[:, :-1]), ((0, 0), (1, 0)))
    seismic = np.array([[convolve(row, prior.forward.wavelets[0]) for row in with_multiples(primaries)]], np.float32)
    found = [ModelBased(prior, 0.9, iterations=60, multiples=m).invert(seismic, traces)[0] for m in (False, True)]
    without, modelled = (np.log(model / true).std() for model in found)
    assert modelled < 0.6 * without


def test_sparse_spike_solves_the_linear_programme(acoustic):
    prior, seismic = acoustic
    solver = SparseSpike(prior)
    measured, v, slack = solver.measured(seismic, np.arange(0, 48, 8)), solver.components.T, solver.slack
    found, settled = least_l1(solver.components, measured, slack)
    assert settled.all()
    for x, row in zip(found, measured, strict=True):
        exact = linprog(np.ones(2 * len(x)), np.block([[v, -v], [-v, v]]), np.r_[row + slack, slack - row])
        assert (np.abs(v @ x - row) <= slack + 1e-4).all()
        assert np.abs(x).sum() == pytest.approx(exact.fun, rel=0.011)
        assert np.corrcoef(x, np.subtract(*exact.x.reshape(2, -1)))[0, 1] > 0.95


def test_sparse_spike_finds_the_edges_of_blocks(acoustic):
    prior = acoustic[0]
    steps = np.zeros(prior.grid.samples)
    steps[[20, 29, 55, 70]] = -0.2, 0.2, 0.15, -0.15
    true = (prior.trend * np.exp(np.cumsum(steps)))[:, None]
    model = SparseSpike(prior).invert(prior.forward.synthetic(true), np.arange(1))[0]
    found = np.abs(np.diff(np.log(model[0, 0] / prior.trend[0]), prepend=np.nan))
    assert sorted(np.argsort(np.nan_to_num(found))[-4:]) == [20, 29, 55, 70]


def test_band_pass_recovers_an_ormsby_wavelet():
    time_s = np.arange(-40, 41) * 0.002 - 0.004
    a, b, c, d = (hz**2 * np.sinc(hz * time_s) ** 2 for hz in (8, 20, 55, 80))
    true = 3 * rotate((d - c) / 25 - (b - a) / 12, 40) / (80 + 55 - 20 - 8)
    spikes = np.random.default_rng(0).standard_normal((3, 200))
    band = fit_band_pass(spikes, np.array([convolve(row, true) for row in spikes]), np.pad(ricker(35, 2), 21), 2.0)
    assert band.corners_hz == pytest.approx((8, 20, 55, 80), abs=2)
    assert (band.phase_deg, band.delay_ms, band.scale) == pytest.approx((40, 4, 3), rel=0.05)


@pytest.mark.parametrize("method", [*METHODS, "coloured"])
def test_all_stages_run_from_a_deterministic_start(project, method):
    settings, out = (
        {"linear.method": method, "geostat.iterations": 2, "geostat.realizations": 4},
        project.parent / "out",
    )
    seisinv("run", project, "--threads", 2, settings=settings)
    found = read(out / "linear.h5")
    assert {"vp_mean", "ip_mean", "facies_map"} <= found.keys()
    assert "vp_std" not in found
    np.testing.assert_allclose(found["facies_probability"].sum(axis=0), 1, atol=1e-4)
    assert score(project.parent, out / "linear.h5")[0] < 0.75
    assert score(project.parent, out / "uncertainty.h5")[0] < 0.85
    seisinv("linear-invert", project, "--threads", 1, "--output", out.with_name("one"), settings=settings)
    assert_same_numbers(out, out.with_name("one"), ["linear.h5"])


@pytest.mark.parametrize("key", ["solve_scale", "solve_wavelet"])
def test_solving_for_the_wavelet_mends_a_wrong_scale(post_stack, tmp_path, key):
    wrong = {"linear.method": "model-based", "seismic.stacks.0.wavelet": "{ricker_hz: 50, scale: 2.5}"}
    errors = []
    for settings in (wrong, wrong | {f"linear.{key}": "true"}):
        seisinv("linear-invert", post_stack / "config.yaml", "--output", tmp_path, settings=settings)
        errors.append(score(post_stack, tmp_path / "linear.h5", "ip")[0])
    assert read(tmp_path / "linear.h5", "wavelet").max() == pytest.approx(1, abs=0.06)
    assert errors[1] < 0.8 * errors[0]


def test_blind_wells_do_not_shape_the_wavelet(project):
    settings = {"linear.method": "model-based", "linear.solve_wavelet": "true", "wells.0.role": "blind"}
    seisinv("linear-invert", project, "--output", project.parent / "blind", settings=settings)
    with editing(project) as document:
        del document["wells"][0], settings["wells.0.role"]
    seisinv("linear-invert", project, settings=settings)
    assert_same_numbers(project.parent / "blind", project.parent / "out", ["linear.h5"], skip=["well"])


def test_settings_that_cannot_apply_are_refused(project):
    method = {"linear.method": "model-based"}
    assert "normal incidence" in refusal("linear-invert", project, settings=method | {"linear.multiples": "true"})
    assert "block_ms" in refusal("linear-invert", project, settings=method | {"linear.block_ms": 500})


@pytest.mark.parametrize("case", ["penobscot", "f3"])
def test_all_run_on_field_data(cases, tmp_path, case):
    for method in (*METHODS, "coloured"):
        seisinv("linear-invert", cases / case / "config.yaml", "--output", tmp_path, settings={"linear.method": method})
        assert attribute(tmp_path / "linear.h5", "seismic_match") > 0.85
        low, high = np.nanpercentile(read(tmp_path / "linear.h5", "ip_mean"), [0.1, 99.9])
        assert 2e6 < low < high < 2e7
