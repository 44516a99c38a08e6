"""Connected parts, found block by block, against a labelling of whole cubes."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from seisinv.analysis.connectivity import Beds, LargestParts
from seisinv.geostat.structure import Structure

RANKS = 4


def largest(heights_m, layers, block_inlines):
    """Of (realization, inline, crossline, time) heights: the figures, and each rank's cube of counts."""
    count, inlines, crosslines, samples = heights_m.shape
    flat = heights_m.reshape(count, -1, samples)
    blocks = [slice(a * crosslines, b * crosslines) for a, b in pairwise([*range(0, inlines, block_inlines), inlines])]
    parts = LargestParts(heights_m.shape[1:], layers, count, RANKS, 1)
    labels = [parts.add(Beds.of([flat[:, block]], None, block, flat.shape[1])) for block in blocks]
    ranked = list(parts.ranked_beds(labels[::-1]))[::-1]
    counts = [
        np.vstack([beds.counts(rank, block, samples) for beds, block in zip(ranked, blocks, strict=True)])
        for rank in range(RANKS)
    ]
    volumes, tops, _ = parts.figures()
    return volumes[0], tops, np.reshape(counts, (RANKS, *heights_m.shape[1:]))


def assert_ranks_of(labelled, heights_m, found):
    counts = np.zeros_like(found[2])
    for n, (labels, own_m) in enumerate(zip(labelled, heights_m, strict=True)):
        volumes = np.bincount(labels.ravel(), own_m.ravel())
        for rank, label in enumerate(np.argsort(-volumes)[:RANKS]):
            assert found[0][rank, n] == pytest.approx(volumes[label], rel=1e-5)
            assert found[1][rank, n] == np.nonzero(labels == label)[2].min()
            counts[rank] += labels == label
    np.testing.assert_array_equal(found[2], counts)


def speckle(shape, share):
    rng = np.random.default_rng(1)
    return np.where(rng.random((3, *shape)) < share, rng.uniform(2, 6, (3, *shape)), 0).astype(np.float32)


def dipping(shift, samples):
    """Layers that lie `shift` (trace,) samples down."""
    return Structure((np.arange(-40, samples + 40) + np.ravel(shift)[:, None]).astype(np.float32), samples)


# Near these shares the parts wind far, and join only many inlines on.
@pytest.mark.parametrize(("shape", "share"), [((13, 11, 16), 0.3), ((1, 40, 16), 0.55), ((40, 1, 16), 0.55)])
def test_flat_layers_give_scipys_labels_whatever_the_blocks(shape, share):
    heights_m = speckle(shape, share)
    found = [largest(heights_m, Structure.flat(shape[2]), size) for size in (1, 3, 99)]
    assert_ranks_of([ndimage.label(own)[0] for own in heights_m], heights_m, found[0])
    np.testing.assert_equal(found[1:], found[:1] * 2)


def test_folded_layers_join_the_cells_that_overlap_along_them():
    shape = (9, 8, 14)
    heights_m, shift = speckle(shape, 0.13), np.random.default_rng(2).uniform(-0.3, 0.3, shape[:2])
    shift += 1.3 * np.arange(9)[:, None] + 2 * np.sin(np.arange(8) / 2)
    i, j, k = (axis.ravel() for axis in np.indices(shape))
    apart, lag = np.abs(i[:, None] - i) + np.abs(j[:, None] - j), k[:, None] - k
    layer = k - shift[i, j]
    along = (apart == 1) & (np.abs(layer[:, None] - layer) < 1)
    touching = along | (apart + np.abs(lag) == 1)
    labelled = [
        connected_components(coo_array(touching & np.outer(own > 0, own > 0)))[1].reshape(shape) for own in heights_m
    ]
    assert_ranks_of(labelled, heights_m, largest(heights_m, dipping(shift, shape[2]), 2))


@pytest.mark.parametrize("dip", [0.3, -0.7, 1.0])
@pytest.mark.parametrize("phase", [0.0, 0.45, 0.8])
def test_thin_dipping_beds_stay_whole_and_apart(dip, phase):
    shift = dip * np.arange(6)[:, None] - dip / 2 * np.arange(10)
    top = np.floor(12 + phase + shift)[..., None]
    heights_m = (2.0 * (np.arange(30) == top) + (np.arange(30) == top + 2))[None]
    assert ndimage.label(heights_m[0])[1] > 2
    assert largest(heights_m, dipping(shift, 30), 2)[0].ravel().tolist() == [120, 60, 0, 0]


@pytest.mark.parametrize("lines", [(1, 8), (8, 1)])
@pytest.mark.parametrize(("cells", "volumes"), [(3, [15, 9]), (4, [32, 0])])
def test_a_fault_parts_a_bed_that_is_no_thicker_than_its_throw(lines, cells, volumes):
    shift = np.repeat([0, 3], [5, 3])
    below_top = np.arange(12) - 2 - shift.reshape(1, *lines, 1)
    assert largest(1.0 * ((below_top >= 0) & (below_top < cells)), dipping(shift, 12), 1)[0][:2, 0].tolist() == volumes


def test_broken_layers_join_nothing():
    heights_m, whole = np.eye(8)[None, None], dipping(np.arange(8), 8)
    broken = Structure(whole.surfaces, 8, np.repeat(np.float32(np.arange(8) != 5)[:, None], 8, axis=1))
    assert [largest(heights_m, layers, 1)[0][:3, 0].tolist() for layers in (whole, broken)] == [[8, 0, 0], [5, 2, 1]]


def test_equal_parts_and_empty_realizations_rank_alike_whatever_the_blocks():
    heights_m = np.float32(speckle((12, 5, 6), 0.1) > 0)
    heights_m[1] = heights_m[:, 4:7] = 0
    found = [largest(heights_m, Structure.flat(6), size) for size in (1, 5, 12)]
    np.testing.assert_equal(found[1:], found[:1] * 2)
    assert not found[0][0][:, 1].any()
    assert np.isnan(found[0][1][:, 1]).all()
