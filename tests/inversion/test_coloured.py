"""Coloured inversion, on earths whose spectrum and wavelet are known."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
import segyio
from scipy.signal import butter, filtfilt
from support import read, refusal, score, seisinv
from tiny import tiny

from seisinv.errors import InputError
from seisinv.geostat.variogram import Variogram
from seisinv.inversion.deterministic.coloured import Coloured, design_operator
from seisinv.inversion.deterministic.spectra import Spectra
from seisinv.physics.wavelet import ricker, rotate
from seisinv.report.drawing.canvas import styled
from seisinv.report.figures.coloured_figures import coloured
from seisinv.report.run_view import RunView
from seisinv.wells.log import Well

TRACES, SAMPLES, DT_MS, EXPONENT = 60, 400, 2, -0.7
WAVELET = np.pad(ricker(35, DT_MS), 20)
MIDDLE = slice(60, -60)


def power_law_earth():
    white = np.random.default_rng(0).standard_normal((TRACES, 4 * SAMPLES))
    gain = np.fft.rfftfreq(4 * SAMPLES, DT_MS / 1000).clip(2) ** EXPONENT
    logs = np.fft.irfft(np.fft.rfft(white) * gain)[:, :SAMPLES]
    return 0.04 * logs / logs.std()


def survey(prior, logs, wavelet=WAVELET, assumed=None):
    """A prior with eight wells and the `assumed` wavelet, and the seismic of the true one."""
    blank = np.full(SAMPLES, -1)
    wells = tuple(Well(f"W{n}", "hard", np.full(SAMPLES, n), np.exp(logs[[n]]), blank, blank) for n in range(8))
    prior = tiny(prior, (1, TRACES, SAMPLES), [0.0], wells, noise=1e-4)[0]
    seismic = replace(prior.forward, wavelets=wavelet[None]).synthetic(np.exp(logs)[None])
    forward = replace(prior.forward, wavelets=(wavelet if assumed is None else assumed)[None])
    return replace(prior, forward=forward), seismic


def design(prior, seismic, tied=(), band_hz=None, muted=None):
    return design_operator(prior, seismic, Spectra.measure(prior, seismic, muted), tied, band_hz)


def in_band(found, true):
    """Correlation and ratio of amplitudes, from 15 to 50 Hz."""
    found, true = filtfilt(*butter(4, (15, 50), "band", fs=1000 / DT_MS), [found, true])[..., MIDDLE]
    return np.corrcoef(found.ravel(), true.ravel())[0, 1], found.std() / true.std()


@pytest.mark.parametrize(("phase_deg", "delay_samples"), [(0, 0), (180, 0), (60, 3)])
def test_it_recovers_the_band_of_a_power_law_earth(prior, phase_deg, delay_samples):
    logs = power_law_earth()
    prior, seismic = survey(prior, logs, 700 * np.roll(rotate(WAVELET, phase_deg), delay_samples))
    operator = design(prior, seismic)
    assert operator.exponent == pytest.approx(EXPONENT, abs=0.1)
    assert operator.delay_ms[0] == pytest.approx(delay_samples * DT_MS, abs=0.1)
    correlation, ratio = in_band(operator.apply(seismic)[0], logs)
    assert correlation > 0.995
    assert ratio == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("phase_deg", [50, -170])
def test_ties_correct_a_wrong_phase_or_polarity(prior, phase_deg):
    logs = power_law_earth()
    prior, seismic = survey(prior, logs, rotate(WAVELET, phase_deg), WAVELET)
    untied, tied = design(prior, seismic), design(prior, seismic, prior.wells[:2])
    assert untied.residual_deg is None
    assert in_band(untied.apply(seismic)[0], logs)[0] == pytest.approx(np.cos(np.radians(phase_deg)), abs=0.03)
    assert tied.residual_deg == pytest.approx(phase_deg, abs=3)
    assert in_band(tied.apply(seismic)[0], logs)[0] > 0.99


def test_wells_outside_give_the_target_and_without_any_the_prior_does(prior):
    variogram = Variogram.single("exponential", 30, 200)
    root = 0.04 * np.linalg.cholesky(variogram.vertical_matrix(SAMPLES, DT_MS))
    logs = np.random.default_rng(1).standard_normal((TRACES, SAMPLES)) @ root.T
    prior, seismic = survey(prior, logs)
    prior = replace(prior, continuity=replace(prior.continuity, variogram=variogram))
    outside = tuple(replace(well, trace=np.full(SAMPLES, -1)) for well in prior.wells)
    moved = design(replace(prior, wells=outside), seismic, outside)
    np.testing.assert_array_equal(moved.taps, design(prior, seismic).taps)
    alone = design(replace(prior, wells=()), seismic)
    drawn = tuple(replace(well, name="") for well in outside)
    np.testing.assert_array_equal(alone.taps, design(replace(prior, wells=drawn), seismic).taps)
    assert (moved.spectra.from_logs, alone.spectra.from_logs) == (True, False)
    assert in_band(alone.apply(seismic)[0], logs) == pytest.approx((1, 1), abs=0.05)


def test_mutes_dead_traces_and_cells_beyond_the_horizons_leave_the_operator_alone(prior):
    logs = power_law_earth()
    prior, seismic = survey(prior, logs)
    inside, live, muted = prior.inside.copy(), prior.grid.live.copy(), np.zeros(seismic.shape, bool)
    inside[:, 300:], inside[40:], live[0, 40:], muted[:, 10:, :120] = False, False, False, True
    bounded = replace(prior, inside=inside, grid=replace(prior.grid, live=live))
    spoilt = np.where(muted | ~live.reshape(-1, 1), 0, np.where(inside, seismic, 10 * seismic))
    operator = design(bounded, spoilt, muted=muted)
    assert in_band(operator.apply(seismic)[0], logs) == pytest.approx((1, 1), abs=0.1)


def test_the_model_is_the_low_frequencies_and_the_relative_impedance(prior, seismic):
    solver = Coloured(prior, design(prior, seismic, prior.wells))
    model = solver.invert(seismic, np.arange(prior.grid.traces))[0]
    low = np.exp(prior.low_frequency.departure) * prior.trend[:, None]
    relative = solver.relative_impedance(model, slice(None)) / (prior.trend[0] * prior.trend[2])
    np.testing.assert_allclose(model[0] * model[2], low[0] * low[2] * np.exp(relative), rtol=1e-5)
    np.testing.assert_allclose(relative, solver.operator.apply(seismic)[[0, 2]].sum(axis=0), atol=1e-5)
    np.testing.assert_array_equal(solver.invert(seismic, np.array([7]))[0], model[:, [7]])


def test_a_given_band_is_kept_to_or_refused(prior):
    prior, seismic = survey(prior, power_law_earth())
    gain = np.abs(np.fft.rfft(design(prior, seismic, band_hz=(10, 40)).taps[0], 1000 // DT_MS))
    assert max(gain[:7].max(), gain[44:].max()) < 0.03 * gain.max()
    for band_hz, cause in {(2, 40): "low-frequency model", (10, 300): "250 Hz", (30, 32): "too narrow"}.items():
        with pytest.raises(InputError, match=cause):
            design(prior, seismic, band_hz=band_hz)


def test_it_runs_is_exported_and_drawn(project):
    settings, out = {"linear.method": "colored"}, project.parent / "out"
    seisinv("linear-invert", project, settings=settings)
    assert score(project.parent, out / "linear.h5", "ip")[0] < 0.7
    seisinv("export", project, "linear_ip_relative", "--to", out / "export", settings=settings)
    with segyio.open(next((out / "export").glob("*.sgy")), ignore_geometry=True) as file:
        np.testing.assert_allclose(file.trace.raw[:], read(out / "linear.h5", "ip_relative")[0], rtol=1e-5)
    with h5py.File(out / "prior.h5") as built, h5py.File(out / "linear.h5") as found, styled():
        pictures = list(coloured(RunView(None, {"prior.h5": built, "linear.h5": found})))
    assert [picture.name for picture in pictures] == ["coloured-operator", "relative-impedance"]
    assert "leave them out" in refusal("linear-invert", project, settings=settings | {"linear.solve_scale": "true"})
