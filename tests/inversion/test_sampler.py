import numpy as np
import pytest
import segyio
from support import assert_same_numbers, attribute, editing, read, refusal, score, seisinv, spawn

from seisinv.inversion.sampler.diagnostics import FaciesMixing
from seisinv.store import results

MCMC = {"geostat.method": "mcmc"}


def test_it_beats_co_simulation_is_calibrated_and_honours_the_wells(cube, tmp_path):
    output = seisinv("run", cube / "config.yaml", "--output", tmp_path, settings=MCMC)
    for name in ("vp", "vs", "rho"):
        error, coverage = score(cube, tmp_path / "uncertainty.h5", name)
        assert error < score(cube, cube / "out/uncertainty.h5", name)[0]
        assert 0.70 < coverage < 0.88
    truth, (vp, facies) = np.load(cube / "truth.npz"), read(tmp_path / "geostat.h5", "vp", "facies_code")
    for i, j in truth["hard"]:
        assert np.abs(vp[:, i, j] / truth["vp"][i, j] - 1).max() < 0.005
        assert (facies[:, i, j] == truth["facies"][i, j]).all()
    assert "16 chains are worth" in output
    assert 16 <= attribute(tmp_path / "uncertainty.h5", "effective_sample_size") <= len(vp)


def test_a_killed_run_on_other_threads_gives_the_same_draws(project, tmp_path):
    settings = MCMC | {"geostat.iterations": 12, "geostat.realizations": 10}
    with spawn("run", project, "--threads", 1, settings=settings) as process:
        next(text for text in process.stderr if "iteration 3 of" in text)
        process.kill()
    assert "resuming" in seisinv("run", project, "--threads", 3, settings=settings)
    seisinv("run", project, "--output", tmp_path / "calm", settings=settings)
    assert_same_numbers(project.parent / "out", tmp_path / "calm")


def test_forbidden_contacts_several_components_and_a_warning_for_short_chains(project):
    short = {"geostat.realizations": 8, "geostat.iterations": 2, "geostat.sweeps": 1}
    output = seisinv(
        "run", project, settings=MCMC | short | {"geostat.forbidden": "[[1, 2]]", "facies.components": "{0: 2}"}
    )
    facies, spread = (
        read(project.parent / "out/geostat.h5", "facies_code"),
        read(project.parent / "out/uncertainty.h5", "vp_std"),
    )
    assert set(np.unique(facies)) == {0, 1, 2}
    assert not ((facies[..., :-1] == 1) & (facies[..., 1:] == 2))[:, spread.max(axis=2) > 0].any()
    assert "the chains mix poorly" in output
    assert "no facies 9" in refusal("run", project, settings=MCMC | {"geostat.forbidden": "[[1, 9]]"})


@pytest.mark.slow
def test_leaving_a_well_out_is_the_same_as_making_it_blind(project, tmp_path):
    settings = MCMC | {
        "geostat.realizations": 8,
        "geostat.iterations": 2,
        "wells.0.role": "blind",
        "wells.4.role": "blind",
    }
    assert "each well left out" in seisinv("run", project, settings=settings | {"uncertainty.leave_one_out": "true"})
    seisinv("run", project, "--output", tmp_path / "blind", settings=settings | {"wells.2.role": "blind"})
    error, coverage = read(project.parent / "out/uncertainty.h5", "vp_left_out_error", "vp_left_out_coverage")
    assert [error[2], coverage[2]] == [
        read(tmp_path / "blind/uncertainty.h5", f"vp_well_{kind}")[2] for kind in ("error", "coverage")
    ]
    assert np.isnan(error).tolist() == [True, False, False, False, True]


@pytest.mark.parametrize("shape", [(1, 100, 80), (12, 14, 60)])
def test_pure_noise_gives_the_prior_back(tmp_path, shape):
    seisinv("synth", tmp_path, "--shape", *shape, "--seed", 2)
    rng = np.random.default_rng(0)
    with editing(tmp_path / "config.yaml") as config:
        for stack in config["seismic"]["stacks"]:
            stack["signal_to_noise"] = 1e-5
            with segyio.open(tmp_path / stack["file"], "r+", ignore_geometry=True) as file:
                file.trace = (file.trace.raw[:].std() * rng.standard_normal(file.trace.raw[:].shape)).astype(np.float32)
    seisinv("run", tmp_path / "config.yaml", settings=MCMC | {"geostat.keep": 256})
    shares = read(tmp_path / "out/facies.h5", "facies_share")
    assert shares.mean(axis=0) == pytest.approx(read(tmp_path / "out/prior.h5", "facies_proportion"), rel=0.2)
    assert (shares.std(axis=0) > 0.02).all()
    assert read(tmp_path / "out/facies.h5", "share_draws").min() > 32


@pytest.fixture(scope="module")
def field_line(tmp_path_factory):
    folder = tmp_path_factory.mktemp("field")
    seisinv("synth", folder, "--model", "field", "--shape", 1, 110, 110, "--seed", 21)
    return folder


def test_it_keeps_the_geology_of_a_field_like_line(field_line, tmp_path):
    output = seisinv("run", field_line / "config.yaml", "--output", tmp_path, settings={"geostat.facies_coupling": 2})
    assert "facies_coupling no longer has any effect" in output
    assert "oil sand: P10 to P90 of its share" in output
    for name in ("vp", "vs", "rho"):
        error, coverage = score(field_line, tmp_path / "uncertainty.h5", name)
        assert error < score(field_line, tmp_path / "linear.h5", name)[0]
        assert 0.65 < coverage < 0.9
    true = np.load(field_line / "truth.npz")["facies"]
    ratios = read(tmp_path / "facies.h5", "facies_share").mean(axis=0) * true.size / np.bincount(true.ravel())
    assert np.abs(np.log(ratios)).max() < np.log(1.7)


@pytest.mark.slow
def test_proportions_by_zone_and_the_size_of_bodies_can_be_given(field_line, tmp_path):
    config, short = field_line / "geology.yaml", {"geostat.realizations": 4, "geostat.iterations": 1}
    given = {
        "facies.proportions": "{0: {1: 0, 2: 0}, 1: {2: 0.2}}",
        "geostat.bodies": "{1: {thickness_ms: 30, range_m: 900}}",
    }
    output = seisinv("run", config, "--output", tmp_path, settings=short | given)
    assert "bodies of brine sand: 30, 30, 30 ms thick, range 900 m" in output
    prior = results.load_prior(tmp_path)
    assert prior.zone_proportions[1, 2] == pytest.approx(0.2)
    cover = (prior.zone == 0) & np.load(field_line / "truth.npz")["scored"].reshape(-1, 1)
    for facies in (read(tmp_path / "geostat.h5", "facies_code")[:, 0], read(tmp_path / "linear.h5", "facies_map")):
        assert set(np.unique(facies[:, cover])) == {0, 3}
        assert {1, 2} <= set(np.unique(facies[:, prior.zone == 1]))

    for key, value, cause in (
        ("facies.proportions", "{5: {1: 0.1}}", "names no zone"),
        ("facies.proportions", "{1: {1: 0.6, 2: 0.6}}", "adds up to 1.2"),
        ("facies.proportions", "{1: {7: 0.1}}", "no facies 7"),
        ("geostat.bodies", "{0: {range_m: 100}}", "shale is the commonest facies"),
    ):
        assert cause in refusal("run", config, "--output", tmp_path, settings=short | {key: value})


def test_chains_that_move_together_are_told_from_chains_that_scatter():
    rng, chains = np.random.default_rng(0), np.tile(np.arange(16), 8)
    cells = 50 + 5 * rng.standard_normal((16, 2, 30))[chains] + 2 * rng.standard_normal((128, 2, 30))
    calm = FaciesMixing.of(chains, cells[:, :, :10]) + FaciesMixing.of(chains, cells[:, :, 10:])
    assert not calm.figures()["share_drift"].any()
    assert calm.figures()["thickness_rhat"] == pytest.approx(np.sqrt(29 / 4), rel=0.1)
    assert calm.figures()["thickness_draws"] == pytest.approx(16 * 29 / 25.5, rel=0.1)
    cells[64:, 0] *= 0.7
    assert np.sign(FaciesMixing.of(chains, cells).figures()["share_drift"]).tolist() == [-1, 1]
