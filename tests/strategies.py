"""Small awkward instances: duplicate places, zero and full demands, skewed matrices, tight fleets."""

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

import vrpgym


@st.composite
def instances(draw, problem, most=6, metric=False, stranded=False):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    depots, customers = 1 + problem.startswith("md"), draw(st.integers(1, most))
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
            st.sampled_from([1, 2] if problem == "dvrp" else [None, None, 1, 2])
        )
    if problem in ("vrptw", "dvrp"):
        opens = random.integers(0, 9, nodes)
        data["time_windows"] = np.column_stack([opens, opens + random.integers(4, 12, nodes)])
        data["time_windows"][0] = 0, 22
    elif not stochastic and draw(st.booleans()):
        data["route_limit"] = random.integers(9, 15, depots).tolist()
    if problem == "vrpspd":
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
    try:
        instance = vrpgym.Instance(problem, **data)
    except vrpgym.InputError:
        assume(False)
    assume(stranded or not instance.stranded)  # no env takes those, and no plan may exist
    return instance
