import codecs
import contextlib
import gzip
import re

import numpy as np
import pytest
from helpers import PROBLEMS, square
from hypothesis import given, settings
from hypothesis import strategies as st

import vrpgym
from vrpgym import FormatError, InputError
from vrpgym.instances.formats import parse

VRPLIB = """NAME : square
COMMENT : four corners
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 60
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4
4 0 4
DEMAND_SECTION
1 0
2 10
3 20
4 30
DEPOT_SECTION
1
-1
EOF
"""
SOLOMON = """square

VEHICLE
NUMBER CAPACITY
2 60

CUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME
0 0 0 0 0 100 0
1 3 0 10 5 50 2
2 3 4 20 0 60 2
3 0 4 30 0 70 2
"""
CORDEAU = """2 3 2 2
50 60
40 60
1 3 0 1 10 1 2 1 2
2 3 4 1 20 1 2 1 2
3 0 0 0 0 0 0
4 0 4 0 0 0 0
"""
LKH = VRPLIB.replace("CVRP", "VRPSPD\nVEHICLES : 1\nDISTANCE : 0\nSCALE : 1000").replace(
    "DEMAND_SECTION\n1 0\n2 10\n3 20\n4 30",
    "PICKUP_AND_DELIVERY_SECTION\n1 0 0 10000000 9 0 0\n2 0 0 10000000 1 5 10\n"
    "3 0 0 10000000 1 6 20\n4 0 0 10000000 1 7 30",
)
LOADS = {"demands": [10, 20, 30], "capacity": 60}
WINDOWS = [[0, 100], [5, 50], [0, 60], [0, 70]]
EXPECTED = {
    VRPLIB: square(**LOADS, rounding="round"),
    LKH: square(**LOADS, pickups=[5, 6, 7], service_times=1, rounding="round"),
    SOLOMON: square(**LOADS, time_windows=WINDOWS, service_times=2, vehicles=2),
    CORDEAU: vrpgym.Instance(
        coordinates=[[0, 0], [0, 4], [3, 0], [3, 4]],
        demands=[10, 20],
        capacity=60,
        num_depots=2,
        vehicles=3,
        route_limit=[50, 40],
        service_times=1,
    ),
}
SAVED_AS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.replace("four", "vier Größen").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "lower case": lambda text: text.lower().encode(),
    "colons": lambda text: text.replace("SECTION", "SECTION :").encode(),
    "no end": lambda text: text.replace("EOF\n", "").rstrip().encode(),
    "spelt numbers": lambda text: text.replace(" 60", " 6e1").replace(" 4\n", " 4.0\n").encode(),
    "nodes out of order": lambda text: re.sub(
        r"(?m)^(1 3 0.*|2 3 0)\n(.*)\n", r"\2\n\1\n", text
    ).encode(),
    "header last": lambda text: re.sub(r"(?s)(CAPACITY : 60\n)(.*)EOF", r"\2\1EOF", text).encode(),
}


def read(text):
    return parse(text.encode(), "some.vrp")


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("text", EXPECTED, ids=["vrplib", "lkh", "solomon", "cordeau"])
def test_a_file_reads_the_same_however_it_was_saved(text, form):
    assert parse(SAVED_AS[form](text), "file") == EXPECTED[text]


def test_a_depot_need_not_be_the_first_node():
    text = VRPLIB.replace("1 0 0\n2 3 0", "2 0 0\n1 3 0").replace("1 0\n2 10", "2 0\n1 10")
    assert read(text.replace("SECTION\n1\n", "SECTION\n2\n")) == EXPECTED[VRPLIB]


def test_an_eighth_column_holds_release_times():
    head, table = SOLOMON.split("SERVICE TIME\n")
    rows = (f"{row} {time}\n" for row, time in zip(table.splitlines(), (0, 0, 15, 31), strict=True))
    instance = read(head + "SERVICE TIME AVAIL. TIME\n" + "".join(rows))
    assert (instance.problem, instance.arrival_times.tolist()) == ("dvrp", [0, 0, 15, 31])


def test_fractional_coordinates_are_not_rounded():
    assert read(VRPLIB.replace("2 3 0", "2 3.5 0")).rounding == "exact"


MATRIX_LAYOUTS = {
    "FULL_MATRIX": "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0",
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), "1 2 3 4 5 6"),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), "1 2 4 3 5 6"),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), "0 1 2 3 0 4 5 0 6 0"),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), "0 1 0 2 4 0 3 5 6 0"),
}


@pytest.mark.parametrize("layout", MATRIX_LAYOUTS)
def test_every_matrix_layout(layout):
    section = (
        f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{MATRIX_LAYOUTS[layout]}"
    )
    matrix = read(VRPLIB.replace("EUC_2D", section)).distance_matrix()
    assert matrix.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (VRPLIB, "3 3 4", "3 nan 4", "line 10: 'nan' is not a finite number"),
        (VRPLIB, "3 3 4", "3 3,5 4", "line 10: '3,5'"),
        (VRPLIB, "3 3 4", "3 3 4 5", "line 10: expected 3 numbers"),
        (VRPLIB, "3 3 4", "2 3 4", "line 10: node 2 is already on line 9"),
        (VRPLIB, "4 30", "4 61", "line 16: .* above the capacity"),
        (VRPLIB, "EUC_2D", "GEO", "line 5: EDGE_WEIGHT_TYPE 'GEO' is not supported"),
        (VRPLIB, "CVRP", "OVRP", "line 3: TYPE 'OVRP' is not supported"),
        (VRPLIB, "CVRP", "VRPTW", "without the TIME_WINDOW_SECTION"),
        (
            VRPLIB,
            "EOF",
            "RELEASE_TIME_SECTION\n2\nEOF",
            "line 20: unknown keyword 'RELEASE_TIME_SECTION'",
        ),
        (VRPLIB, "EOF", "CAPACITY : 70", "line 20: CAPACITY differs from line 6"),
        (VRPLIB, "EOF", "EOF\nNAME : second", "line 21: text after EOF"),
        (
            VRPLIB,
            "CAPACITY : 60",
            "CAPACITY : 60\nDISTANCE : 9",
            "line 11: customer 2 is out of reach",
        ),
        (VRPLIB, "DIMENSION : 4", "DIMENSION : 1000000000", "line 4: DIMENSION must be"),
        (LKH, "3 0 0 10000000", "3 0 0 50", "line 18: a time window"),
        (SOLOMON, "0 70 2", "0 70", "line 12: expected 7 numbers"),
        (CORDEAU, "2 3 2 2", "6 3 2 2", "line 1: .*MDVRPTW"),
        (CORDEAU, "40 60", "40 70", "line 3: depots that differ"),
        (CORDEAU, "4 0 4 0 0 0 0\n", "", "line 6: line 1 announces 6 more lines"),
    ],
    ids=lambda value: value[:12],
)
def test_damage_is_refused_with_file_line_and_cause(text, old, new, message):
    with pytest.raises(FormatError, match=rf"some\.vrp.*{message}"):
        read(text.replace(old, new))


@pytest.mark.parametrize("text", [VRPLIB, LKH, CORDEAU], ids=["vrplib", "lkh", "cordeau"])
def test_a_cut_file_is_refused_or_whole(text):
    for length in range(len(text)):
        with contextlib.suppress(FormatError):
            assert read(text[:length]) == EXPECTED[text]


@settings(max_examples=600)
@given(st.sampled_from(list(EXPECTED)), st.data())
def test_fuzzed_files_read_or_are_refused(text, data):
    words = re.split(r"(\s+)", text)
    junk = st.sampled_from(
        [*words, "", "-1", "1e999", "1e308", "nan", ":", "\0", "{", "٣"]
    ) | st.text(max_size=3)
    for _ in range(data.draw(st.integers(1, 3))):
        words[data.draw(st.integers(0, len(words) - 1))] = data.draw(junk)
    with contextlib.suppress(FormatError):
        assert np.isfinite(read("".join(words)).distance_matrix()).all()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (gzip.compress(b"x"), "gzip"),
        (codecs.BOM_UTF16_LE + b"N", "cut UTF-16"),
        (b"Route #1: 1", "solution"),
    ],
)
def test_other_kinds_of_file_are_named(content, cause):
    with pytest.raises(FormatError, match=cause):
        parse(content, "file")


@pytest.mark.parametrize("problem", PROBLEMS)
def test_written_instances_read_back(problem, tmp_path):
    instance = vrpgym.generate(problem, 6)
    for name in ["a.json"] + ["a.vrp"] * (problem in PROBLEMS[:4]):
        vrpgym.write(instance, tmp_path / name)
        assert vrpgym.read(tmp_path / name) == instance


@pytest.mark.parametrize("rounding", ["exact", "round", "truncate1"])
def test_vrplib_keeps_the_rounding_and_an_asymmetric_matrix(rounding, tmp_path):
    skewed = square().distance_matrix() + np.triu(np.full((4, 4), 0.25))
    for instance in (square(rounding=rounding), square(rounding=rounding, distances=skewed)):
        vrpgym.write(instance, tmp_path / "a.vrp")
        assert vrpgym.read(tmp_path / "a.vrp") == instance


def test_vrplib_refuses_what_it_would_lose(tmp_path):
    for instance in (EXPECTED[CORDEAU], square("vrpsd")):
        with pytest.raises(InputError, match=r"\.json"):
            vrpgym.write(instance, tmp_path / "a.vrp")
    assert not list(tmp_path.iterdir())


def test_a_conversion_says_what_it_drops(tmp_path):
    (tmp_path / "a.txt").write_text(SOLOMON)
    assert vrpgym.read(tmp_path / "a.txt", "dvrp", slices=5).day.slices == 5
    with pytest.warns(UserWarning, match="loses its time_windows"):
        vrpgym.read(tmp_path / "a.txt", "cvrp")


@pytest.mark.parametrize(
    "routes",
    [[[0, 2, 1, 0], [0, 3, 0]], [[1, 2, 1], [0, 3, 0]], [[0, 2, 3, 0]], [[0, 1, 2, 0, 3, 0]]],
)
@pytest.mark.parametrize("form", ["plain", "utf-16", "cr", "tabs", "lower case"])
def test_written_solutions_read_back(routes, form, tmp_path):
    path = tmp_path / "a.sol"
    vrpgym.write_solution(vrpgym.Solution(routes, 1e-5, []), path)
    path.write_bytes(SAVED_AS[form](path.read_text()))
    assert vrpgym.read_solution(path) == routes


@pytest.mark.parametrize("line", ["Route #2: 3 x", "Route #2: 9", "Rou", "2 3"])
def test_a_damaged_solution_names_its_line(line, tmp_path):
    (tmp_path / "a.sol").write_text(f"Route #1: 1 2\n{line}\n")
    with pytest.raises(FormatError, match="line 2"):
        vrpgym.read_solution(tmp_path / "a.sol", square())
