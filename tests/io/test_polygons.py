"""Polygon files as programs export them, and the traces that they hold."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.path import Path as Outline

from seisinv.analysis.polygons import covered
from seisinv.config.products import Polygon
from seisinv.errors import InputError
from seisinv.grid import Grid
from seisinv.io.tables.polygons import read_polygons
from seisinv.stages.inputs.polygons import polygon_traces

RINGS = [
    [(457000.5, 6782000.5), (457400.5, 6782000.5), (457200.5, 6782100.5), (457000.5, 6782400.5)],
    [(458000.5, 6782000.5), (458300.5, 6782000.5), (458000.5, 6782200.5)],
]
ZMAP = """! Polygons
@FREE POINT        , DATA, 80, 1
X (EASTING)        , 1, 1,  1,      1, 20,,    1.0E+30,,,   4, 0
Y (NORTHING)       , 2, 2,  1,     21, 40,,    1.0E+30,,,   4, 0
SEG I.D.           , 3, 35, 1,     41, 50,,    1.0E+30,,,   0, 0
@
"""
LOCAL = Grid.regular((10, 12, 2))
SURVEY = replace(LOCAL, x_m=LOCAL.x_m + 457000, y_m=LOCAL.y_m + 6782000)


def written(folder, text):
    (folder / "polygon.txt").write_text(text)
    return folder / "polygon.txt"


@pytest.mark.parametrize(
    ("header", "row", "between", "closed"),
    [
        ("", "{x} {y} 1744.5\n", "999.000000 999.000000 999.000000\n", True),
        ("", "{x} {y} 0\n", "999.0 999.0\n", False),
        ("", "{x} {y}\n", "999 999 999\n", False),
        ("", "{x} {y}\n", "\n", True),
        ("", "{x} {y} 1744.5 {n}\n", "", False),
        ("", "{x}\t{y}\n", "1.0E+30\t1.0E+30\n", False),
        (ZMAP, "   {x}   {y}   {n}\n", "", False),
        ("X,Y\n", "{x},{y}\n", "-999,-999\n", False),
        ("X,Y\n", "{x},{y}\n", "999,999\n", True),
        ("POLY_ID,X_UTME,Y_UTMN,Z_TVDSS\n", "{n},{x},{y},0\n", "", False),
        ("Name;Northing;Easting\n", "block {n};{y};{x}\n", "", False),
        ("id,x,y\n", "{n}{k},{x},{y}\n", "", True),
    ],
)
def test_the_usual_exports_give_the_same_polygons(tmp_path, header, row, between, closed):
    parts = [
        "".join(row.format(x=x, y=y, n=n, k=k) for k, (x, y) in enumerate(ring + ring[:1] * closed)) + between
        for n, ring in enumerate(RINGS, 1)
    ]
    np.testing.assert_equal(read_polygons(written(tmp_path, header + "".join(parts))).rings, list(map(np.array, RINGS)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 1\n1 5\n", "only 2 of the three corners"),
        ("x,y\n1,1\n1,\n5,5\n5,1\n", "line 3 lacks a position"),
        ("1 1\n1 5\n5 5\n\n7 7\n7 9\n9 9\n", "break before line 5"),
        ("lon,lat\n2.1,58.1\n2.2,58.1\n2.2,58.3\n", "in degrees"),
        ("1 457000 6782000\n2 457100 6782000\n3 457000 6782100\n", "cannot tell the two positions"),
        ("1 1\n5 5\n1 5\n5 1\n", "crosses itself"),
        ("1 1\n1 5\n1 9\n", "has no area"),
        ("6782000 457000\n6782100 457000\n6782000 457100\n", "holds no trace"),
        ("@top, GRID, 5\n15, 1e30, , 7, 1\n@\n1 2 3\n", "ZMAP grid"),
    ],
)
def test_what_is_no_polygon_on_the_survey_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=f"polygon.txt: .*{words}"):
        polygon_traces(Polygon(file=written(tmp_path, text)), SURVEY)


def test_a_concave_polygon_holds_what_matplotlib_says():
    rng = np.random.default_rng(0)
    turn = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    ring = rng.uniform(0.2, 1, (40, 1)) * np.c_[np.cos(turn), np.sin(turn)]
    points = rng.uniform(-1, 1, (3000, 2))
    for own in (ring, ring[::-1]):
        np.testing.assert_array_equal(covered([1000 * own], 1000 * points), Outline(ring).contains_points(points))


def test_polygons_that_overlap_add_up_and_one_within_is_a_hole():
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    points = np.indices((20, 20)).reshape(2, -1).T + 0.5
    assert covered([10 * square, 10 * square + 5], points).sum() == 175
    assert covered([10 * square, 6 * square + 2, 2 * square + 4], points).sum() == 100 - 36 + 4


def test_every_form_holds_the_same_traces_with_those_on_its_edge(tmp_path):
    expected = np.zeros((10, 12), bool)
    expected[1:4, 2:8] = True
    lines = [(2, 3), (2, 8), (4, 8), (4, 3)]
    xy = [(457000 + 25 * (j - 1), 6782000 + 25 * (i - 1)) for i, j in lines]
    feet = written(tmp_path, "X (ft),Y (ft)\n" + "".join(f"{x / 0.3048},{y / 0.3048}\n" for x, y in xy))
    for form in ({"points": lines}, {"points": xy}, {"inlines": (2, 4), "crosslines": (3, 8)}, {"file": feet}):
        np.testing.assert_array_equal(polygon_traces(Polygon(**form), SURVEY)[0], expected.ravel())


def test_coordinates_are_never_guessed_between_two_that_fit():
    corners = [(0, 0), (0, 30), (30, 30), (30, 0)]
    with pytest.raises(InputError, match="set its coordinates"):
        polygon_traces(Polygon(points=corners), LOCAL)
    assert polygon_traces(Polygon(points=corners, coordinates="xy"), LOCAL)[0].sum() == 4
    with pytest.raises(InputError, match="has no coordinates"):
        polygon_traces(Polygon(points=corners, coordinates="xy"), replace(LOCAL, x_m=LOCAL.x_m * np.nan))
