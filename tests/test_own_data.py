"""Spreadsheets, the test sets of neural papers, and other people's formats."""

import csv
import datetime
import json
import math
import os
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pandas
import pytest

import vrpgym
from vrpgym import FormatError, InputError

TRIANGLE = vrpgym.Instance(coordinates=[[0, 0], [3, 0], [3, 4]], demands=[1.5, 2], capacity=4)


def saved(tmp_path, text, name="stops.csv", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return tmp_path / name


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,y,demand\n0,0,0\n3,0,1.5\n3,4,2\n", "utf-8-sig"),
        (
            "Round;;;\r\n;;;\r\nName;X;Y;Demand (kg)\r\nD;0;0;\r\nB;3,0;0;1,5\r\n\r\nCafé;3;4;2",
            "cp1252",
        ),
        ("DEMAND\tY\tX\n0\t0\t0\n1,5\t0\t3\n2\t4\t3\n", "utf-16"),
        ('sep=,\n"x", "y", "qty",\n0,0,,\n3,0,"1,5",\n3,4,2,\n', "utf-8"),
        ("type|x|y|demand\nshop|3|0|1.5\nDepot|0|0|0\nshop|3|4|2\n", "utf-8"),
        ("x,y,demand,is_depot\n3,0,1.5,0\n3,4,2,\n0,0,0,TRUE\n", "utf-8"),
        ("CUST NO.,XCOORD.,YCOORD.,DEMAND\n1,0,0,0\n2,3,0,1.5\n3,3,4,2\n", "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    assert vrpgym.read(saved(tmp_path, text, encoding=encoding), capacity=4) == TRIANGLE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x;y;demand\n0;0;0\n3;0;1,500\n", "line 3, column 'demand'.*decimal or thousands"),
        ("x;y;demand\n0;0;0\n3.5;0;1,5\n", "decimal comma"),
        ("x,y,demand\n0,0,0\n3,,1\n", "line 3, column 'y': it is empty"),
        ("x,y,demand\n0,0,0\n3,0,1,5\n", "line 3: 4 cells"),
        ("x,y,demand\n0,0,0\n3,0,n/a\n", "'n/a' is no number"),
        ("x,y,demand,weight\n0,0,0,0\n3,0,1,2\n", "'weight'.*the same as 'demand'"),
        ("x,y,demand\n0,0,0\n3,0,9\n", "line 3.*capacity"),
        ("lat,lon,demand\n0,0,0\n120,40,1\n", "'120' is no latitude"),
        ("x,y,demand,due\n0,0,0,17:00\n3,0,1,9:00\n", "travel times"),
        ("x,y,demand,type\n0,0,0,1\n3,0,1,0\n3,4,1,1\n", "the depot is in doubt"),
        ("x,y,demand\n0,0,0\n1,1,1\n2,5,2\n3,6,3\n", "line 5.*totals"),
        ("0,0,0\n3,0,1\n", "no header"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(FormatError, match=cause):
        vrpgym.read(saved(tmp_path, text), capacity=4)


def test_an_ignored_column_is_named_and_options_settle_doubts(tmp_path):
    text = "name;x;y;demand;Phone\nСклад;0;0;0;1\nЛавка;3;0;1.500;2\n"  # noqa: RUF001
    path = saved(tmp_path, text, encoding="cp1251")
    with pytest.warns(UserWarning, match="'Phone' is ignored"):
        instance = vrpgym.read(path, capacity=2000, decimal=",", encoding="cp1251")
    assert (instance.demands[1], instance.ids[0]) == (1500, "Склад")
    path = saved(tmp_path, "name;x;y;demand\nСклад;0;0;0\nЛавка;3;0;1\n", encoding="cp1251")  # noqa: RUF001
    with pytest.warns(UserWarning, match="garbled"):
        vrpgym.read(path, capacity=2)


def test_a_labelled_row_of_totals_is_no_stop(tmp_path):
    text = "id,x,y,demand\nD,0,0,0\na,3,0,1.5\nb,3,4,2\nTotal,,,3.5\n"
    with pytest.warns(UserWarning, match="totals on line 5"):
        assert vrpgym.read(saved(tmp_path, text), capacity=4) == TRIANGLE


def test_degrees_give_great_circles_and_a_true_map(tmp_path):
    text = "lat,Longitude,demand\n60,179.5,0\n60,-179.5,1\n61,179.5,1\n"
    instance = vrpgym.read(saved(tmp_path, text), capacity=2)
    degree = 6371.0088 * math.pi / 180
    along_the_parallel = 2 * 6371.0088 * math.asin(0.5 * math.sin(math.radians(0.5)))
    assert instance.distances[0, 1:] == pytest.approx([along_the_parallel, degree])
    east, north = instance.coordinates[1:] - instance.coordinates[0]
    assert (east[0], north[1]) == pytest.approx((along_the_parallel, degree), rel=1e-3)


@pytest.mark.parametrize(
    "matrix",
    [
        "km\n;C;a;other;D\nD;2,5;1;9;\na;4;-;9;3\nC;0;6;9;5\nother;9;9;0;9\n",
        "a,D,C\n0,3,4\n1,0,2.5\n6,5,0\n",
        "0 3 4\n1 0 2.5\n6 5 0\n",
        pandas.DataFrame([[0, 1, 2.5], [3, 0, 4], [5, 6, 0]], list("DaC"), list("DaC")),
        np.array([[0, 3, 4], [1, 0, 2.5], [6, 5, 0]]),
    ],
)
def test_a_matrix_is_matched_by_label_or_else_by_row(tmp_path, matrix):
    stops = saved(tmp_path, "id,type,demand\na,shop,1\nD,depot,0\nC,shop,1\n")
    given = saved(tmp_path, matrix, "km.csv") if isinstance(matrix, str) else matrix
    instance = vrpgym.read(stops, capacity=2, distances=given)
    assert instance.ids == ("D", "a", "C")
    assert instance.distances.tolist() == [[0, 1, 2.5], [3, 0, 4], [5, 6, 0]]


def test_a_matrix_that_lacks_a_stop_names_it(tmp_path):
    stops = saved(tmp_path, "id,demand\nD,0\na,1\n")
    with pytest.raises(FormatError, match="labelled 'a'"):
        vrpgym.read(stops, capacity=2, distances=saved(tmp_path, ",D,b\nD,0,1\nb,1,0\n", "km.csv"))


def test_a_frame_with_clock_times_comes_back_as_a_timetable(tmp_path):
    frame = pandas.DataFrame(
        {
            "id": ["Depot", "=Bakery", "Café"],
            "x": [0, 3, 3],
            "y": [0, 0, 4],
            "demand": [None, 1.5, 2],
            "opens": [datetime.time(8), "9:00", "1:00 PM"],
            "closes": [None, "9:30", None],
            "Service (h)": [None, 0.25, None],
        }
    )
    instance = vrpgym.read(frame.set_index("id"), capacity=4, speed=0.5)
    assert instance.time_windows[1].tolist() == [540, 570]
    vrpgym.write(instance, tmp_path / "again.json")
    vrpgym.write_solution(
        [[0, 1, 2, 0]], tmp_path / "plan.csv", vrpgym.read(tmp_path / "again.json")
    )
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    # It leaves as late as the bakery's window allows, and still waits at the café.
    assert [(r["id"], r["arrival"], r["departure"], float(r["load"])) for r in rows] == [
        ("Depot", "09:24:00", "09:24:00", 3.5),
        ("'=Bakery", "09:30:00", "09:45:00", 2),
        ("Café", "09:53:00", "13:00:00", 0),
        ("Depot", "13:10:00", "13:10:00", 0),
    ]


@pytest.fixture(params=["kool", "rl4co", "rl4co shares", "routefinder"])
def batch_file(request, tmp_path):
    places = [[[3.0, 0.0], [3.0, 4.0 + n]] for n in range(3)]
    depots, demands = np.zeros((3, 2), "f4"), np.float32([[9, 8]] * 3)
    if request.param == "kool":
        (tmp_path / "set.pkl").write_bytes(
            pickle.dumps([([0, 0], p, [9, 8], 30.0) for p in places])
        )
        return tmp_path / "set.pkl"
    arrays = {"depot": depots, "locs": places, "demand": demands, "capacity": np.full(3, 30.0)}
    if request.param == "rl4co shares":
        arrays["demand"] = demands / 30
    if request.param == "routefinder":
        arrays = {
            "locs": np.concatenate([depots[:, None], places], axis=1),
            "demand_linehaul": demands / 30,
            "vehicle_capacity": np.ones((3, 1)),
            "open_route": np.zeros((3, 1), bool),
            "distance_limit": np.full((3, 1), np.inf),
            "time_windows": np.tile([0, np.inf], (3, 3, 1)),
        }
    np.savez(tmp_path / "set.npz", **arrays)
    return tmp_path / "set.npz"


def test_a_file_of_many_is_valid_wherever_instances_are(batch_file):
    instances = vrpgym.read_all(batch_file)
    assert [i.demands[1] / i.capacity for i in instances[1:]] == pytest.approx([0.3, 0.3])
    assert list(vrpgym.read_all(batch_file.parent)) == list(instances)
    env = gym.make("vrpgym/CVRP-v0", instances=str(batch_file))
    env.reset(seed=0)
    assert env.unwrapped.instance in list(instances)
    rows = vrpgym.evaluate("CVRP", ["nearest"], instances=batch_file).rows()
    assert [r["cost"] for r in rows] == pytest.approx(
        [7 + n + math.hypot(3, 4 + n) for n in range(3)]
    )
    with pytest.raises(FormatError, match="read_all"):
        vrpgym.read(batch_file)


def test_routefinders_arrays_keep_their_rules(tmp_path):
    made = vrpgym.suite("rf-mdovrpbltw50")[0]
    arrays = {
        "locs": made.coordinates,
        "demand_linehaul": made.demands[3:],
        "demand_backhaul": made.pickups[3:],
        "time_windows": made.time_windows,
        "service_time": made.service_times,
        "vehicle_capacity": [made.capacity],
        "distance_limit": [made.distance_limit],
        **{"num_depots": [3], "backhaul_class": [1], "open_route": [True], "speed": [1]},
    }
    np.savez(tmp_path / "set.npz", **{key: np.array([value]) for key, value in arrays.items()})
    assert list(vrpgym.read_all(tmp_path / "set.npz")) == [made]


def test_a_pickle_may_hold_plain_data_only(tmp_path):
    (tmp_path / "set.pkl").write_bytes(pickle.dumps([os.getcwd]))
    with pytest.raises(FormatError, match="only plain data"):
        vrpgym.read_all(tmp_path / "set.pkl")


def test_sintefs_solutions_have_free_text_above_them(tmp_path):
    text = (
        "Instance name : tiny\nReference : A paper,\n 2011 (in press)\nSolution\nRoute  1 : 2 1\n"
    )
    assert vrpgym.read_solution(saved(tmp_path, text, "tiny.txt")) == [[0, 2, 1, 0]]


@pytest.mark.parametrize(
    ("header", "length"),
    [
        ("FLOOR_2D\nSCALE : 10", 2.2),
        ("FLOOR_2D", 2),
        ("CEIL_2D", 3),
        ("CEIL_2D\nSCALE : 100", 2.24),
    ],
)
def test_lkhs_cut_distances_are_in_the_files_own_unit(tmp_path, header, length):
    text = f"DIMENSION : 3\nCAPACITY : 2\nEDGE_WEIGHT_TYPE : {header}\nNODE_COORD_SECTION\n"
    text += "1 0 0\n2 1 2\n3 3 4\nDEMAND_SECTION\n1 0\n2 1\n3 1\nEOF\n"
    instance = vrpgym.read(saved(tmp_path, text, "cut.vrp"))
    assert instance.distance_matrix()[0, 1:].tolist() == [length, 5]


XML = """<?xml version="1.0" encoding="UTF-8"?>
<instance><network><nodes>
<node id="7" type="1"><cx>3</cx><cy>4.2</cy></node><node id="1" type="0"><cx>0</cx><cy>0</cy></node>
</nodes><euclidean/><decimals>0</decimals></network>
<fleet><vehicle_profile type="0"><departure_node>1</departure_node><arrival_node>1</arrival_node>
<capacity>50.0</capacity></vehicle_profile></fleet>
<requests><request id="1" node="7"><quantity>2</quantity></request></requests></instance>"""
POISSON = """<uncertain_quantity><random_variable distribution="Poisson">
<parameter name="lambda">2</parameter></random_variable></uncertain_quantity>"""


def test_vrp_rep_has_known_or_poisson_demands(tmp_path):
    for text, problem in ((XML, "cvrp"), (XML.replace("<quantity>2</quantity>", POISSON), "vrpsd")):
        instance = vrpgym.read(saved(tmp_path, text, "one.xml"))
        assert (instance.problem, instance.demands[1]) == (problem, pytest.approx(2))
        assert vrpgym.check(instance, [[0, 1, 0]]).cost == pytest.approx(10)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<instance>", '<!DOCTYPE i [<!ENTITY a "b">]><instance>', "entities"),
        ("</request>", "<tw/></request>", "<tw> in <request>"),
        ("<quantity>2</quantity>", POISSON.replace("Poisson", "Normal"), "only Poisson"),
        ("</instance>", "", "not valid XML"),
    ],
)
def test_xml_that_is_unsafe_or_unsupported_is_refused(tmp_path, old, new, cause):
    with pytest.raises(FormatError, match=cause):
        vrpgym.read(saved(tmp_path, XML.replace(old, new), "one.xml"))


def test_kilbys_late_requests_are_known_from_the_start(tmp_path):
    text = """VRPTEST 1.0\nNUM_VISITS: 2\nNUM_LOCATIONS: 3\nNUM_VEHICLES: 5\nCAPACITIES: 9
    DATA_SECTION\nDEPOTS\n0\nDEMAND_SECTION\n1 -7\n2 -3\nLOCATION_COORD_SECTION\n0 0 0\n1 3 0\n2 3 4
    DEPOT_LOCATION_SECTION\n0 0\nVISIT_LOCATION_SECTION\n1 2\n2 1\nDURATION_SECTION\n1 15\n2 15
    DEPOT_TIME_WINDOW_SECTION\n0 0 100\nTIME_AVAIL_SECTION\n1 30\n2 60\nEOF"""
    instance = vrpgym.read(saved(tmp_path, text, "two.vrp"))
    assert (instance.problem, instance.day.slices, instance.vehicles) == ("dvrp", 25, (5,))
    assert instance.arrival_times.tolist() == [0, 30, 0]
    assert (instance.demands.tolist(), instance.coordinates[1].tolist()) == ([0, 7, 3], [3, 4])


def test_the_check_command_costs_a_plan_and_fails_on_a_broken_one(tmp_path):
    stops = saved(tmp_path, "x,y,demand\n0,0,0\n3,0,1.5\n3,4,2\n")
    plan = saved(tmp_path, "Route #1: 1 2\n", "plan.sol")
    command = [sys.executable, "-m", "vrpgym", "check", stops, plan, "--json", "--option"]
    for capacity, status in ((4, 0), (3, 1)):
        done = subprocess.run([*command, f"capacity={capacity}"], capture_output=True, check=False)
        assert (done.returncode, json.loads(done.stdout)["cost"]) == (status, 12)
    with pytest.raises(InputError, match="capacity="):
        vrpgym.read(stops)
