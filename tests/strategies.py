"""Small awkward instances: duplicate places, zero and full demands, skewed matrices, tight fleets."""

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

import vrpgym

FEATURES = (
    *("num_depots", "pickups", "time_windows", "distance_limit", "open_routes"),
    *("deliveries_first", "durations", "speed", "prizes", "fleet"),
)


def add_variant(data, has, random, metric):
    nodes, customers = len(data["coordinates"]), len(data["demands"])
    data |= dict.fromkeys(has & {"open_routes", "deliveries_first"}, True)
    if "distance_limit" in has:
        data["distance_limit"] = int(random.integers(8, 14))
    if "durations" in has:
        places = random.integers(0, 4, (nodes, 2))
        blocks = np.abs(places[:, None] - places).sum(-1)
        data["durations"] = blocks if metric else 6 * random.random((nodes, nodes))
    elif "speed" in has:
        data["speed"] = float(random.choice([0.9, 2]))
    if "prizes" in has:
        data["prizes"] = random.choice([0, 1, 4, 20, np.inf], customers)
    if "fleet" in has:
        del data["capacity"], data["vehicles"]
        data["fleet"] = [
            vrpgym.VehicleType(
                [1, 2, None][random.integers(3)],
                capacity,
                fixed_cost=float(random.choice([0, 1, 5])),
                distance_cost=float(random.choice([0, 0.5, 1, 1, 2])),
                depot=int(random.integers(data["num_depots"])),
            )
            for capacity in random.permutation([0.6, 0.3, 0.8][: random.integers(1, 4)]).tolist()
        ]


@st.composite
def instances(draw, problem, most=6, metric=False, stranded=False):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    is_general, is_timed = problem == "vrp", problem in ("vrptw", "dvrp", "waves")
    has = {name for name in FEATURES if is_general and draw(st.booleans())}
    depots = 1 + (problem.startswith("md") or "num_depots" in has)
    customers = draw(st.integers(1, most))
    nodes, stochastic = depots + customers, problem.endswith("sd")
    data = {"coordinates": random.integers(0, 5, (nodes, 2)), "capacity": 6, "num_depots": depots}
    data["demands"] = random.choice([0, 1, 2, 3, 6], customers) * (1 if stochastic else 0.1)
    data["capacity"] *= 1 if stochastic else 0.1
    if not metric:
        data["rounding"] = draw(st.sampled_from(["exact", "round", "truncate1"]))
        if draw(st.booleans()):
            data["distances"] = 7 * random.random((nodes, nodes))
    if stochastic:
        data |= {
            "cost": draw(st.sampled_from(["distance", "tariff"])),
            "failure_cost": draw(st.integers(0, 2)),
        }
    else:
        data["service_times"] = random.integers(0, 2, customers)
        data["vehicles"] = draw(
            st.sampled_from({"dvrp": [1, 2], "waves": [None]}.get(problem, [None, None, 1, 2]))
        )
    if is_timed or "time_windows" in has:
        opens = random.integers(0, 9, nodes)
        data["time_windows"] = np.column_stack([opens, opens + random.integers(4, 12, nodes)])
        data["time_windows"][:depots] = [(0, 22), (1, 20)][:depots]
    if not is_timed and not stochastic and draw(st.booleans()):
        data["route_limit"] = random.integers(9, 15, depots).tolist()
    if problem == "vrpspd" or "pickups" in has:
        data["pickups"] = random.choice([0, 0.1, 0.3, 0.5], customers)
    if problem == "dvrp":
        hide = "distances" not in data and draw(st.booleans())
        data["day"] = vrpgym.Day(
            slices=3,
            dynamic_share=0.6,
            hide_future=hide,
            draw_windows=draw(st.booleans()),
            lateness_weight=2,
            flow_weight=0.5,
        )
    if problem == "waves":
        data["waves"] = vrpgym.Waves(length=2, candidates=3, count=draw(st.integers(1, 4)))
    add_variant(data, has, random, metric)
    try:
        instance = vrpgym.Instance(problem, **data)
    except vrpgym.InputError:
        assume(False)
    assume(stranded or not instance.stranded)  # no env takes those, and no plan may exist
    return instance
