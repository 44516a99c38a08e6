"""The reference cases beside the checkout, as they stand."""

import numpy as np
import pytest
from scipy import signal
from support import attribute, read, score, seisinv


def run(cases, name, output, stage="run", **settings):
    return seisinv(stage, cases / name / "config.yaml", "--output", output, settings=settings)


@pytest.mark.parametrize(
    ("name", "prop", "step_one", "step_two"),
    [
        ("turbidite-sn25", "vp", 0.57, 0.60),
        ("turbidite-sn2", "vp", 0.67, 0.68),
        ("channels-3d", "vp", 0.62, 0.62),
        ("three-layers", "vp", 0.41, 0.41),
        ("folds-sn1", "ip", 0.85, 0.73),
    ],
)
def test_the_two_steps_on_a_known_truth(cases, tmp_path, name, prop, step_one, step_two):
    assert run(cases, name, tmp_path).count("nothing to correct") == 3
    assert score(cases / name, tmp_path / "linear.h5", prop)[0] <= step_one
    assert score(cases / name, tmp_path / "uncertainty.h5", prop)[0] <= step_two
    truth = np.load(cases / name / "truth.npz")
    hard = tuple(truth["hard"].T)
    np.testing.assert_allclose(read(tmp_path / "uncertainty.h5", f"{prop}_mean")[hard], truth[prop][hard], rtol=0.005)


def test_penobscot(cases, tmp_path):
    run(cases, "penobscot", tmp_path)
    assert read(tmp_path / "prior.h5", "tie_correlation")[0] >= 0.75
    assert attribute(tmp_path / "uncertainty.h5", "seismic_match") >= 0.85
    run(cases, "penobscot", tmp_path, "build-prior", **{"seismic.window_ms": "[1000, 2600]"})
    assert read(tmp_path / "prior.h5", "tie_correlation")[0] >= 0.72


def test_boreas_ties_from_its_unedited_tables(cases, tmp_path):
    seisinv("init", *sorted((cases / "boreas").iterdir()), "-o", tmp_path / "config.yaml")
    seisinv("build-prior", tmp_path / "config.yaml", settings={"seismic.window_ms": "[2720, 3280]"})
    assert read(tmp_path / "out/prior.h5", "tie_correlation")[0] >= 0.65


def test_f3_warns_of_its_well_and_agrees_with_the_commercial_result(cases, tmp_path):
    assert "WARNING: well F02-1 ties badly" in run(cases, "f3", tmp_path)
    mean, time_ms = read(tmp_path / "uncertainty.h5", "ip_mean", "time")
    commercial = np.load(cases / "f3/commercial_ip.npz")
    theirs = np.array([np.interp(time_ms, commercial["time"], trace) for trace in commercial["ip"]])
    both = np.isfinite(mean[0] + theirs) & (theirs > 0)
    band = signal.butter(4, [10, 60], "band", fs=250, output="sos")
    held = (
        [np.interp(time_ms, time_ms[k], row[k]) for row, k in zip(rows, both, strict=True)]
        for rows in (mean[0], theirs)
    )
    assert np.corrcoef([signal.sosfiltfilt(band, rows)[both] for rows in held])[0, 1] >= 0.85


@pytest.mark.parametrize(
    ("name", "errors", "recall"),
    [
        ("turbidite-sn25", (0.35, 0.76, 0.60), 0.93),
        ("turbidite-sn2", (0.49, 0.85, 0.71), 0.78),
        pytest.param("channels-3d", (0.42, 0.87, 0.63), 0.78, marks=pytest.mark.slow),
        ("three-layers", (0.30, 0.46, 0.44), 0.93),
    ],
)
def test_the_sampler_is_accurate_and_calibrated(cases, tmp_path, name, errors, recall):
    run(cases, name, tmp_path, **{"geostat.method": "mcmc"})
    for prop, most in zip(("vp", "vs", "rho"), errors, strict=True):
        error, coverage = score(cases / name, tmp_path / "uncertainty.h5", prop)
        assert error <= most
        assert 0.73 <= coverage <= 0.85
    truth = np.load(cases / name / "truth.npz")
    true, found = truth["facies"][truth["scored"]], read(tmp_path / "facies.h5", "facies_map")[truth["scored"]]
    assert np.mean([np.mean(found[true == code] == code) for code in range(3)]) >= recall


def test_dips_carry_step_one_through_steep_folds(cases, tmp_path):
    errors = {}
    for method in ("dips", "flat"):
        run(cases, "folds-sn1", tmp_path, "linear-invert", **{"linear.lateral": "true", "structure.method": method})
        errors[method] = score(cases / "folds-sn1", tmp_path / "linear.h5", "ip")[0]
    assert errors["dips"] <= min(0.60, errors["flat"] - 0.08)


@pytest.fixture
def field(cases):
    return cases.with_name("field")


@pytest.mark.parametrize(("name", "most"), [("clean", 0.25), ("line-a", 0.36), ("line-b", 0.38), ("cube", 0.36)])
def test_step_one_on_field_like_earths(field, tmp_path, name, most):
    printed = run(field, name, tmp_path, "linear-invert")
    error, coverage = score(field / name, tmp_path / "linear.h5")
    assert error <= most
    assert 0.72 <= coverage <= 0.88
    assert printed.count("nothing to correct") == (3 if name == "clean" else 0)


def test_poseidon_s_wells_tie_together(field, tmp_path):
    assert "ties badly" not in run(field, "poseidon", tmp_path, "build-prior")
    ties = read(tmp_path / "prior.h5", "tie_correlation")
    assert ties.min() >= 0.58
    assert ties.mean() >= 0.68


def test_volve_s_gather_does_as_well_as_its_stacks(field, tmp_path):
    errors = []
    for name in ("config.yaml", "stacks.yaml"):
        seisinv("linear-invert", field / "volve" / name, "--output", tmp_path)
        errors.append(read(tmp_path / "linear.h5", "vp_well_error")[0])
    assert errors[0] <= min(0.82, errors[1] + 0.03)


@pytest.mark.parametrize(
    "name", ["line-a", *(pytest.param(name, marks=pytest.mark.slow) for name in ("line-b", "barren"))]
)
def test_the_sampler_improves_on_step_one_on_field_like_earths(field, tmp_path, name):
    run(field, name, tmp_path)
    for prop in ("vp", "vs", "rho"):
        error, coverage = score(field / name, tmp_path / "uncertainty.h5", prop)
        assert error <= score(field / name, tmp_path / "linear.h5", prop)[0]
        assert 0.72 <= coverage <= 0.89
    true = np.load(field / name / "truth.npz")["facies"]
    shares = np.unique(true, return_counts=True)[1] / true.size
    assert read(tmp_path / "facies.h5", "facies_share").mean(axis=0) == pytest.approx(shares, rel=0.35)
