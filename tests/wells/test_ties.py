from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from seisinv.grid import Grid
from seisinv.physics.forward import ForwardModel
from seisinv.physics.wavelet import convolve, ricker, rotate
from seisinv.wells.log import TimeLog
from seisinv.wells.ties.calibration import WaveletSource, calibrate
from seisinv.wells.ties.one_well import correlate, tie_well
from seisinv.wells.timedepth import calibrated_time_ms
from seisinv.wells.trajectory import well_path
from seisinv.wells.wavelets.least_squares import WellData, fit_wavelets
from seisinv.wells.wavelets.statistical import fit_gain

GRID = Grid.regular((1, 40, 300), dt_ms=4, start_ms=1000)
WAVELET = np.pad(ricker(28, 4), 10)
FORWARD = ForwardModel(("ip",), np.zeros((1, 2)), WAVELET[None])


def random_log(seed):
    twt_ms = np.arange(800, 2400, 0.25) + 0.125
    walk = ndimage.gaussian_filter1d(np.random.default_rng(seed).standard_normal(len(twt_ms)), 8)
    vp, zeros = 3000 * np.exp(0.4 * walk), np.zeros(len(twt_ms))
    return TimeLog(twt_ms, twt_ms, vp / 8000, np.array([vp, vp / 2, 2300 + zeros]), zeros.astype(int), zeros, zeros)


def trace(log, delay_ms=0.0, wavelet=WAVELET):
    """The seismic of the log when it truly lies `delay_ms` deeper, modelled at 1 ms and then decimated."""
    steps = (
        np.diff(np.log(np.interp(np.arange(900, 2300) - 0.5, log.twt_ms + delay_ms, log.elastic[0])), append=0)[:-1] / 2
    )
    fine = np.interp(np.arange(4 * len(wavelet) - 3) / 4, np.arange(len(wavelet)), wavelet)
    return convolve(steps, fine)[100:1300:4][None]


def tie(log, observed, **limits):
    return tie_well(log, observed, FORWARD, 1000, 4, np.zeros(1), **limits)


def test_a_right_log_is_not_moved_by_noise():
    log = random_log(0)
    clean = trace(log)
    found = tie(log, clean + clean.std() * np.random.default_rng(1).standard_normal(clean.shape))
    assert found.trusted
    assert found.shifts_ms.tolist() == [0]


def test_a_shift_is_found_to_a_quarter_sample():
    log = random_log(0)
    assert tie(log, trace(log, -13)).shifts_ms.tolist() == [-13]


def test_a_drift_is_found_and_stays_within_its_bounds():
    log = random_log(0)
    delay_ms = np.interp(log.twt_ms, [1000, 2200], [-4, 18])
    found, inside = tie(log, trace(log, delay_ms)), (log.twt_ms > 1020) & (log.twt_ms < 2150)
    assert np.abs(found.move(log.twt_ms) - log.twt_ms - delay_ms)[inside].max() < 1.5
    bounded = tie(log, trace(log, delay_ms), max_shift_ms=12, max_stretch=0.01)
    assert np.abs(bounded.shifts_ms).max() <= 12
    assert np.abs(np.diff(bounded.shifts_ms) / np.diff(bounded.knots_ms)).max() <= 0.01


def test_unrelated_logs_are_not_trusted_and_not_moved():
    ties = [tie(random_log(seed), trace(random_log(100 + seed))) for seed in range(12)]
    assert not any(found.trusted or found.shifts_ms.any() for found in ties)
    assert np.mean([found.correlation > found.chance for found in ties]) < 0.4


def calibrated(source, wavelet):
    logs = [random_log(seed) for seed in range(40)]
    seismic = np.array([trace(log, 6, wavelet)[0] for log in logs])[None]
    return calibrate(GRID, seismic, FORWARD, [source], logs[:3], list(seismic[0, :3, None]))


def centred(wavelet, half=12):
    return wavelet[len(wavelet) // 2 - half : len(wavelet) // 2 + half + 1]


def test_phase_shift_and_scale_of_an_unknown_wavelet_are_recovered():
    true = 500 * rotate(WAVELET, 60)
    found = calibrated(WaveletSource(), true)
    assert found.phases_deg[0] == pytest.approx(60, abs=12)
    assert all(tie.shifts_ms == pytest.approx(6, abs=1) for tie in found.ties)
    assert correlate(centred(found.forward.wavelets[0]), centred(true)) > 0.93
    assert np.linalg.norm(found.forward.wavelets[0]) == pytest.approx(np.linalg.norm(true), rel=0.2)


def test_reversed_polarity_is_found():
    found = calibrated(WaveletSource(WAVELET), -3 * WAVELET)
    assert abs(found.phases_deg[0]) == 180
    assert found.forward.wavelets.min() == pytest.approx(-3, rel=0.1)


def survey(delays_ms, wavelet=WAVELET, noise=0.0, seed=0):
    """Seismic of 40 logs, of which the first are the wells, and those logs."""
    logs, rng = [random_log(100 * seed + n) for n in range(40)], np.random.default_rng(seed)
    delays_ms = [*delays_ms, *[0.0] * (40 - len(delays_ms))]
    seismic = np.array([trace(log, delay_ms, wavelet)[0] for log, delay_ms in zip(logs, delays_ms, strict=True)])
    in_band = ndimage.convolve1d(rng.standard_normal(seismic.shape), WAVELET)
    return (seismic + noise * seismic.std() * in_band / in_band.std())[None], logs


def tied(seismic, logs, source=None, **options):
    return calibrate(
        GRID, seismic, FORWARD, [source or WaveletSource()], logs, list(seismic[0, : len(logs), None]), **options
    )


def between(log, top_ms, base_ms):
    return log.take(np.flatnonzero((log.twt_ms > top_ms) & (log.twt_ms < base_ms)))


def test_each_well_has_its_own_shift_under_one_reversed_wavelet():
    delays_ms = [6, 18, 11, -4]
    seismic, logs = survey(delays_ms, -WAVELET, noise=0.7)
    found = tied(seismic, logs[:4])
    assert abs(found.phases_deg[0]) == pytest.approx(180, abs=12)
    assert [tie.shifts_ms.mean() for tie in found.ties] == pytest.approx(delays_ms, abs=1.2)


@pytest.mark.slow
def test_a_short_log_borrows_strength_from_the_others():
    alone, together = [], []
    for seed in range(8):
        seismic, logs = survey([13, 14, 15, 14], noise=0.9, seed=seed)
        short = between(logs[3], 1500, 1680)
        alone.append(tie_well(short, seismic[:, 3], FORWARD, 1000, 4, np.arange(0.0, 360, 10)))
        together.append(tied(seismic, [*logs[:3], short]).ties[3])

    def right(ties):
        return sum(abs(tie.shifts_ms.mean() - 14) < 2 for tie in ties)

    assert right(alone) <= 2
    assert right(together) >= 7
    assert sum(tie.trusted for tie in together) >= 2


def test_a_misplaced_well_is_rejected_and_moves_with_the_others():
    seismic, logs = survey([9, 11, 10], noise=0.3)
    found = tied(seismic, [*logs[:3], logs[20]])
    assert [tie.trusted for tie in found.ties] == [True, True, True, False]
    assert list(found.wells) == [0, 1, 2]
    assert found.ties[3].shifts_ms == pytest.approx([10], abs=1.5)


def test_a_blind_well_is_tied_and_changes_nothing():
    seismic, logs = survey([5, 8, -12], noise=0.5)
    without, blind = tied(seismic, logs[:2]), tied(seismic, logs[:3], informing=2)
    np.testing.assert_array_equal(blind.forward.wavelets, without.forward.wavelets)
    np.testing.assert_array_equal(blind.ties[1].shifts_ms, without.ties[1].shifts_ms)
    assert blind.ties[2].shifts_ms.mean() == pytest.approx(-12, abs=1.5)


def test_the_wander_of_a_time_depth_table_is_followed():
    twt_ms = random_log(0).twt_ms
    delays_ms = [7 + 2 * np.sin(2 * np.pi * twt_ms / 600 + n) for n in range(3)]
    seismic, logs = survey(delays_ms, noise=0.3)
    inside = (twt_ms > 1040) & (twt_ms < 2150)
    for tie, delay_ms in zip(tied(seismic, logs[:3], WaveletSource(WAVELET)).ties, delays_ms, strict=True):
        assert np.std((tie.move(twt_ms) - twt_ms - delay_ms)[inside]) < 0.4 * np.std(delay_ms)


def test_least_squares_finds_a_wavelet_that_no_constant_phase_can():
    true = WAVELET + 0.5 * np.roll(WAVELET, 5) - 0.3 * np.roll(WAVELET, -7)
    seismic, logs = survey([], true, noise=0.4)
    found = tied(seismic, logs[:4], max_shift_ms=0)
    assert found.fit.least_squares
    assert correlate(centred(found.forward.wavelets[0]), centred(true)) > 0.98
    plain = tied(seismic, logs[:4], WaveletSource(scale=1), max_shift_ms=0)
    assert correlate(centred(plain.forward.wavelets[0]), centred(true)) < 0.93


def test_the_wavelet_s_uncertainty_is_that_of_its_errors():
    rng, scores = np.random.default_rng(0), []
    lagged = np.correlate(WAVELET, WAVELET, "full")[len(WAVELET) - 1 :][None, None] * 0.05**2
    for _ in range(20):
        true = rotate(WAVELET, 20) + 0.04 * convolve(rng.standard_normal(len(WAVELET)) * near_time_zero(), WAVELET)
        wells = []
        for reflectivity in 0.05 * rng.standard_normal((3, 1, 260)):
            observed = convolve(reflectivity[0], true) + convolve(0.05 * rng.standard_normal(260), WAVELET)
            wells.append(WellData(reflectivity, observed[None, 30:-30]))
        fit = fit_wavelets(wells, WAVELET[None], np.array([True]), lagged, 9)
        scores.append(np.linalg.norm(fit.wavelets[0] - true) / np.linalg.norm(fit.deviations))
    assert 0.75 < np.sqrt(np.mean(np.square(scores))) < 1.35


def near_time_zero():
    return np.exp(-0.5 * ((np.arange(len(WAVELET)) - len(WAVELET) // 2) / 4) ** 2)


def test_constant_phase_is_kept_where_the_logs_cannot_improve_on_it():
    rng = np.random.default_rng(1)
    lagged, kept = np.correlate(WAVELET, WAVELET, "full")[len(WAVELET) - 1 :][None, None], []
    for _ in range(10):
        series = rng.standard_normal((3, 2, 260))
        wells = [WellData(r[None], convolve(r + noise, rotate(WAVELET, 15))[None, 30:-30]) for r, noise in series]
        fit = fit_wavelets(wells, WAVELET[None], np.array([True]), lagged, 9)
        kept.append(not fit.least_squares)
        assert correlate(fit.wavelets[0], rotate(WAVELET, 15)) > 0.985
    assert sum(kept) >= 5


def test_a_gain_is_recovered():
    synthetic, decay = trace(random_log(0)), np.exp(np.linspace(0.6, -0.6, 300))
    np.testing.assert_allclose(fit_gain(synthetic, synthetic * decay, GRID.time_ms), 1 / decay, rtol=0.02)


def test_the_sonic_is_calibrated_to_check_shots_and_shapes_the_time_between():
    md_m = np.arange(1000, 1400.1, 0.5)
    vp = np.where(md_m % 200 < 100, 2000.0, 4000.0)
    twt_ms = calibrated_time_ms(md_m, md_m, vp, np.array([0, 1000, 1200.0]), np.array([0, 900, 1065.0]))
    np.testing.assert_allclose(np.interp([1000, 1100, 1200, 1400], md_m, twt_ms), [900, 1010, 1065, 1215], atol=0.3)


def test_a_constant_build_follows_its_circle():
    radius_m, md_m = 1000.0, np.array([100.0, 500.0, 777.0])
    stations_m = np.arange(0, 901, 300.0)
    tvd, east, north = well_path(md_m, np.array([stations_m, np.degrees(stations_m / radius_m), np.full(4, 90.0)]))
    np.testing.assert_allclose(
        [tvd, east], radius_m * np.array([np.sin(md_m / radius_m), 1 - np.cos(md_m / radius_m)]), atol=0.05
    )
    np.testing.assert_allclose(north, 0, atol=1e-6)


def test_a_gap_stays_a_gap_and_a_coarse_log_fills_every_cell():
    log = random_log(0)
    holed = replace(log, elastic=np.where((log.twt_ms > 1100) & (log.twt_ms < 1140), np.nan, log.elastic))
    assert np.flatnonzero(np.isnan(holed.upscale(1000, 4, 300)[0])).tolist() == list(range(25, 35))
    assert np.isfinite(log.take(np.arange(0, len(log.twt_ms), 40)).upscale(1000, 4, 300)).all()
