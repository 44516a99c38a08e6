"""A facies that no well drilled, on the field example whose wells all miss the oil."""

import shutil

import numpy as np
import pytest
from scipy.special import ndtr
from support import read, refusal, seisinv

from seisinv.analysis.separability import separability
from seisinv.config import load_config
from seisinv.inversion.analytical.trace_posterior import vertical_factor
from seisinv.io.digests import Digests
from seisinv.store.results import load_prior
from seisinv.store.stage_files import fingerprints

QUICK = {"geostat.realizations": 16, "geostat.iterations": 3, "depth": "false", "report.after_run": "true"}
OIL = "facies.substitutions.2"


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prospect")
    seisinv("synth", folder, "--model", "field", "--oil", "undrilled", "--shape", 1, 120, 100, "--seed", 33)
    (folder / "log").write_text(seisinv("run", folder / "geology.yaml", settings=QUICK))
    return folder


def build(case, folder, settings, command=seisinv):
    """Without conditioning, which takes most of the time."""
    plain = {"seismic.align": "false", "seismic.balance": "false", "seismic.q": "false", "depth": "false"}
    return command("build-prior", case / "geology.yaml", "--output", folder / "out", settings=plain | settings)


def test_oil_that_no_well_found_is_mapped_with_its_saturation(case):
    truth, out = np.load(case / "truth.npz"), case / "out-geology"
    assert not truth["net_oil_m"][tuple(truth["hard"].T)].any()
    net_m = read(out / "decisions.h5", "thickness_mean")[0]
    assert np.corrcoef(net_m.ravel(), truth["net_oil_m"].ravel())[0, 1] > 0.75
    assert 0.5 < net_m.sum() / truth["net_oil_m"].sum() < 1.5
    sure = read(out / "facies.h5", "facies_probability")[2] > 0.95
    assert 0.2 < read(out / "uncertainty.h5", "sw_mean")[sure].mean() < 0.4
    assert "samples are unphysical and left out" in (case / "log").read_text()
    assert (out / "report/substitutes.png").exists()


def test_the_new_facies_takes_its_share_of_its_parent_everywhere_and_changes_no_other(case, tmp_path):
    build(case, tmp_path / "with", {f"{OIL}.share": 0.4})
    build(case, tmp_path / "without", {"facies.substitutions": "{}", "decisions": "{}"})
    new, old = (load_prior(tmp_path / name / "out") for name in ("with", "without"))
    assert new.distribution.facies_codes.tolist() == [0, 1, 2, 3]
    split = np.array([[1, 0, 0, 0], [0, 0.6, 0.4, 0], [0, 0, 0, 1]])
    np.testing.assert_allclose(new.zone_proportions, old.zone_proportions @ split)
    mixture, density = new.distribution.mixture, new.distribution.density
    np.testing.assert_array_equal(mixture.means[[0, 1, 3]], old.distribution.mixture.means)
    np.testing.assert_allclose(np.bincount(density.facies) / len(density.facies), mixture.weights, atol=0.002)
    np.testing.assert_allclose(np.log(density.points[density.facies == 2]).mean(axis=0), mixture.means[2], atol=0.005)
    vp, vs, rho = mixture.means[2] - mixture.means[1]
    assert vp < -0.05 and rho < -0.01
    # The shear modulus is the same.
    assert 2 * vs + rho == pytest.approx(0, abs=2e-3)


def test_separability_is_that_of_the_dense_covariance_of_the_data(case):
    prior = load_prior(case / "out-geology")
    found, mixture, samples = separability(prior, 1, 2), prior.distribution.mixture, prior.grid.samples
    bed = (np.arange(samples) >= 48) & (np.arange(samples) < 52)
    in_time = vertical_factor(prior) @ vertical_factor(prior).T
    covariance = np.kron(mixture.covariances[1:3].mean(axis=0), in_time * np.outer(bed, bed))
    covariance += np.kron(mixture.covariance, in_time * np.outer(~bed, ~bed))
    operator = np.vstack(prior.forward.operator(prior.trend))
    step = operator @ np.kron(mixture.means[2] - mixture.means[1], bed)
    data = operator @ covariance @ operator.T + prior.noise.matrix(prior.forward.wavelets)
    assert found.by_seismic[3] == pytest.approx(ndtr(np.sqrt(step @ np.linalg.solve(data, step)) / 2), abs=1e-3)
    assert 0.6 < found.by_seismic[3] < found.by_log


def test_without_a_shear_log_it_is_predicted_and_doubted(case, tmp_path):
    copy = shutil.copytree(case, tmp_path / "copy", ignore=shutil.ignore_patterns("out*"))
    for path in copy.glob("*.las"):
        path.write_text(path.read_text().replace("DTS", "XXX"))
    assert "predict_shear" in build(copy, tmp_path, {"facies.predict_shear": "false"}, refusal)
    assert "Vs is predicted" in build(copy, tmp_path, {})
    prior = load_prior(tmp_path / "out")
    well = prior.wells[0]
    spread = well.uncertain.quantiles.std(axis=2) / well.values
    assert np.nanmean(spread[1]) == pytest.approx(0.09, rel=0.15) and np.isnan(spread[[0, 2]]).all()
    # What Vp and density leave unknown of the shale's Vs is the prediction's error.
    precision = np.linalg.inv(prior.distribution.mixture.covariances[0])
    assert precision[1, 1] ** -0.5 == pytest.approx(0.09, rel=0.2)


def test_the_inversion_is_out_of_date_when_the_substitution_gets_another_porosity(case):
    config = case / "geology.yaml"
    prints = [
        fingerprints(load_config(config.read_text(), config, settings), Digests(case / "digests.json"))["geostat.h5"]
        for settings in ([], ["petrophysics.porosity=none"])
    ]
    assert prints[0] != prints[1]


def test_finding_less_oil_than_the_prior_share_is_no_fault(case, tmp_path):
    """The wells do not say how the sand divides between its fluids."""
    settings = {f"{OIL}.share": 0.9, f"{OIL}.fluid": "{gas_gravity: 0.6}", "depth": "false"}
    output = seisinv("linear-invert", case / "geology.yaml", "--output", tmp_path, settings=settings)
    expected = load_prior(tmp_path).distribution.mixture.weights[2]
    assert read(tmp_path / "linear.h5", "facies_proportion")[2] < expected / 3
    assert "oil sand" not in "".join(line for line in output.splitlines() if "far from those" in line)


def test_a_fluid_like_brine_is_said_to_be_invisible_to_impedance(case, tmp_path):
    settings = {"properties": "[ip]", f"{OIL}.fluid": "{bulk_gpa: 2.4, rho: 990}", "petrophysics": "false"}
    assert "can hardly tell oil sand from brine sand" in build(case, tmp_path, settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({f"{OIL}.from": 7}, "no facies 7"),
        ({"facies.substitutions.3": "{from: 1, fluid: {api: 30}}"}, "which the wells have logged"),
        ({f"{OIL}.fluid.gas_oil_ratio": 900}, "litres per litre"),
        ({f"{OIL}.mineral.bulk_gpa": 5}, "could be made from only 0"),
        ({f"{OIL}.fluid": "{bulk_gpa: 0.6, rho: 0.7}"}, "fluid.rho"),
        ({f"{OIL}.fluid": "{bulk_gpa: 0.6}"}, "give either"),
        ({f"{OIL}.form": 1}, "nearest known key, from"),
    ],
)
def test_what_cannot_be_substituted_is_refused(case, tmp_path, settings, words):
    assert words in build(case, tmp_path, settings, refusal)
