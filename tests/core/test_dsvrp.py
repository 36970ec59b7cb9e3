"""The rules of the DSVRP, against the other envs, published figures and sums worked out by hand."""

import itertools
import json

import numpy as np
import pytest
from helpers import drive, make, play, square
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import instances

import vrpgym
from vrpgym import Day, DsvrpAction, InputError, Noise, Scenario, Traffic

pytestmark = pytest.mark.kernels
WAIT, ACCEPT, REJECT = (4 + action for action in DsvrpAction)  # in `square`, which has four nodes


def follow(env, stops, seed=0, **options):
    """Drive one vehicle through the stops, wait for the end, and return the last info."""
    env.reset(seed=seed, options=options)
    for action in itertools.chain(stops, itertools.repeat(env.view.max_nodes)):
        *_, ended, _, info = env.step(action)
        if ended:
            assert not info["masked_actions"]
            return info


def random_legal(env, random):
    return int(random.choice(np.flatnonzero(env.action_masks())))


@given(instance=instances("vrpsd"), seed=st.integers(0, 99))
@settings(max_examples=30)
def test_one_vehicle_with_stochastic_demand_is_the_vrpsd(instance, seed):
    instance = instance.replace(cost="distance")
    named = make("vrpsd", instance=instance)
    expected = play(named, vrpgym.make_policy("random", named, seed), seed)
    env = make("dsvrp", instance=instance, vehicles=1)
    info = follow(env, named.actions, seed)
    for part in ("cost", "distance", "failures", "restocks"):
        assert info[part] == pytest.approx(expected[part])
    assert env.legs[["origin", "target"]].tolist() == named.legs[["origin", "target"]].tolist()
    assert env.legs["arrived"] == pytest.approx(named.legs["arrived"])


@given(instance=instances("dvrp"), seed=st.integers(0, 99))
@settings(max_examples=40)
def test_requests_in_slices_are_the_dvrp(instance, seed):
    named, env = make("dvrp", instance=instance), make("dsvrp", instance=instance)
    named.reset(seed=seed), env.reset(seed=seed)
    random, ended, nodes = np.random.default_rng(seed), False, instance.num_nodes
    while not ended:
        state, mask = named.view.state, env.action_masks()
        assert (env.view.state.fleet.active, env.view.state.time) == pytest.approx(
            (state.fleet.active, state.time)
        )
        mask[state.node] = mask[nodes]  # in the DVRP, a vehicle waits by choosing its own node
        assert mask[:nodes].tolist() == named.action_masks().tolist()
        action = random_legal(named, random)
        *_, info = env.step(nodes if action == state.node else action)
        *_, ended, _, expected = named.step(action)
    for part in ("cost", "distance", "lateness", "flow_time", "restocks"):
        assert info[part] == pytest.approx(expected[part], abs=1e-6)
    assert info["routes"] == expected["routes"]


@given(instance=instances("vrptw"), seed=st.integers(0, 99))
@settings(max_examples=30)
def test_hard_windows_without_uncertainty_are_the_vrptw(instance, seed):
    named = make("vrptw", instance=instance)
    env = make("dsvrp", instance=instance, vehicles=1, hard_windows=True, reloads=False)
    named.reset(seed=0), env.reset(seed=0)
    random, action = np.random.default_rng(seed), None
    while action != 0:
        assert env.action_masks()[: instance.num_nodes].tolist() == named.action_masks().tolist()
        action = random_legal(named, random)
        named.step(action), env.step(action)
    assert np.array(env.legs.tolist()) == pytest.approx(np.array(named.legs.tolist()))


def test_a_fixed_plans_mean_cost_is_that_of_exact_enumeration():
    travel, service, demand = (
        {0.5: 0.25, 1.0: 0.5, 2.0: 0.25},
        {1.0: 0.5, 3.0: 0.5},
        {1: 0.5, 3: 0.5},
    )
    instance = vrpgym.Instance(
        coordinates=[[0, 0], [3, 0], [3, 4]],
        demand_laws=[vrpgym.DemandLaw.table(demand)] * 2,
        capacity=4,
        vehicles=1,
        service_times=1,
        time_windows=[[0, 25], [2, 4], [0, 9]],
        travel_noise=Noise.table(travel),
        service_noise=Noise.table(service),
    )
    exact = 0.0
    for outcome in itertools.product(
        *(table.items() for table in [travel] * 4 + [service] * 2 + [demand] * 2)
    ):
        (out, across, home, again, first, second, one, other), chances = zip(*outcome, strict=True)
        at_first = 3 * out
        at_second = max(at_first, 2) + first + 4 * across
        fails = one + other > 4
        back = at_second + fails * 5 * (home + again) + second + 5 * home
        lateness = max(at_first - 4, 0) + max(at_second - 9, 0) + max(back - 25, 0)
        exact += np.prod(chances) * (12 + 10 * fails + lateness)
    env = make("dsvrp", instance=instance)
    costs = [follow(env, [1, 2, 0], seed)["cost"] for seed in range(6000)]
    assert abs(np.mean(costs) - exact) < 3 * np.std(costs) / np.sqrt(len(costs))


def test_two_policies_meet_the_same_factor_on_the_same_leg():
    env, times = make("dsvrp", instance=square(vehicles=1, travel_noise=Noise.gamma(0.5))), []
    for seed, stops in ((0, [1, 2, 3, 0]), (0, [3, 0, 1, 2, 0]), (1, [1, 2, 3, 0])):
        follow(env, stops, seed)
        times.append(
            {(leg["origin"], leg["target"]): leg["arrived"] - leg["left"] for leg in env.legs}
        )
    for leg in ((0, 1), (1, 2), (3, 0)):
        assert times[0][leg] == pytest.approx(times[1][leg]) != times[2][leg]


@pytest.mark.parametrize(
    ("noise", "mean", "std"),
    [
        (Noise.lognormal(0.4), 1, 0.4),
        (Noise.gamma(0.3), 1, 0.3),
        (Noise.gamma(1.2), 1, 1.2),
        (Noise.uniform(1, 4), 2.5, 0.75**0.5),
    ],
)
def test_a_noise_has_its_mean_and_spread(noise, mean, std):
    instance = vrpgym.generate("cvrp", 1000).replace(
        vehicles=1, service_times=1, service_noise=noise
    )
    factors = np.concatenate(
        [vrpgym.draw_scenario(instance, s).service_factors[1:] for s in range(30)]
    )
    assert (factors.mean(), factors.std()) == pytest.approx((mean, std), rel=0.03)


def test_the_speed_changes_in_the_middle_of_a_leg():
    env = make("dsvrp", instance=square(vehicles=1, traffic=Traffic([0, 1, 9], speeds=[1, 0.5, 2])))
    follow(env, [1, 2, 3, 0])
    # 1 of 3 at full speed and 2 at half speed; 2 of 4 at half speed and 2 at double speed
    assert env.legs["arrived"].tolist() == pytest.approx([5, 10, 11.5, 13.5])


def test_an_accepted_request_must_be_served_and_a_rejected_one_costs_its_prize():
    day = Day(answer=True, reloads=False, dynamic_share=0)
    env = make("dsvrp", instance=square(vehicles=1, prizes=[10, 20, 30], day=day))
    observation, info = env.reset(seed=0)
    assert (observation["action_mask"].nonzero()[0].tolist(), info["vehicle"]) == (
        [ACCEPT, REJECT],
        -1,
    )
    assert observation["nodes"][:, vrpgym.DsvrpNodeColumn.ASKED].tolist() == [0, 1, 0, 0]
    info = drive(env, [ACCEPT, REJECT, REJECT, 1, 0])
    assert (info["cost"], info["rejected"], info["feasible"]) == (6 + 50, 2, True)
    info = drive(env, [ACCEPT, ACCEPT, REJECT, 1, 0])
    assert (info["missed"], info["feasible"]) == (1, False)
    assert info["cost"] == 6 + 50 + info["penalties"] > 100


def test_a_wait_ends_with_the_next_release():
    data = {"vehicles": 1, "time_windows": [[0, 40]] * 4, "request_times": (0, 30)}
    for release, times in (("at_once", [7, 10, 20, 25]), ("slice", [10, 20, 30, 40])):
        env = make("dsvrp", instance=square(**data, day=Day(slices=4, release=release)))
        env.reset(seed=0, options={"scenario": Scenario(release_times=[0, 7, np.inf, 25])})
        assert [env.step(WAIT) and env.view.state.time for _ in times] == times


def test_a_vehicle_leaves_room_for_pickups():
    env = make(
        "dsvrp",
        instance=square(vehicles=1, pickups=[4, 0, 2], day=Day(goods_share=0.5, dynamic_share=0)),
    )
    env.reset(seed=0)
    env.step(1)  # 3 in goods, less 1, and 4 collected: full
    assert env.action_masks()[:4].tolist() == [True, False, True, False]


def test_dabias_optimal_routes_have_their_published_durations(data):
    solutions = json.loads((data / "Dabia" / "solutions.json").read_text())
    files = {s["instance_name"]: data / "Dabia" / f"{s['instance_name']}.json" for s in solutions}
    checked = 0
    for solution in (s for s in solutions if files[s["instance_name"]].exists()):
        city = json.loads(files[solution["instance_name"]].read_text())
        lengths, clusters = np.array(city["distances"]), np.array(city["clusters"])
        durations = lengths / np.array(city["cluster_speeds"]).T[:, clusters]
        durations[:, :, 0], lengths[:, 0] = durations[:, :, -1], lengths[:, -1]  # the depot again
        lengths[0, 0] = 0
        traffic = Traffic(
            [zone[0] for zone in city["speed_zones"]], durations=durations[:, :-1, :-1]
        )
        for route in solution["routes"]:
            windows = [[route["t0"], city["horizon"][1]], *city["time_windows"][1:-1]]
            instance = vrpgym.Instance(
                distances=lengths[:-1, :-1],
                demands=city["demands"][:-1],
                capacity=city["capacity"],
                service_times=city["service_times"][:-1],
                time_windows=windows,
                vehicles=1,
                traffic=traffic,
                day=Day(dynamic_share=0, reloads=False),
            )
            env = make("dsvrp", instance=instance)
            follow(env, [*route["path"][1:-1], 0])
            assert env.view.state.time - route["t0"] == pytest.approx(route["duration"], abs=1e-2)
            assert env.legs["arrived"][0] == pytest.approx(
                instance.arrival(0, route["path"][1], route["t0"])
            )
            checked += 1
    assert checked >= 10


@pytest.mark.parametrize(
    ("tour", "score"),
    [
        ([4, 1, 12, 0], 0.11 + 0.22 + 0.09),  # it arrives at 11, 44, 65 and 74
        (
            [2, 0],
            1 - 20 - 20,
        ),  # it waits until 334, which is past the limit of 289, as the return is
        # Node 8 is reached at 230 and closed at 212, and the return is at 302.
        ([18, 19, 14, 16, 9, 15, 8, 0], 0.39 + 0.27 + 0.58 + 0.8 + 0.74 + 0.91 - 1 - 20),
    ],
)
def test_an_ai4tsp_tour_has_the_score_of_the_competitions_rules(data, tour, score):
    instance = vrpgym.read(data / "AI4TSP" / "instance0010.csv")
    slowest = Scenario(travel_factors=[(*leg, 1) for leg in itertools.pairwise([0, *tour])])
    info = follow(make("dsvrp", instance=instance), tour, scenario=slowest)
    assert info["score"] == pytest.approx(score)
    assert info["cost"] == pytest.approx(instance.prizes[1:].sum() - score)
    assert vrpgym.check(instance, [[0, *tour]], scenario=slowest).cost == pytest.approx(
        info["cost"]
    )


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Traffic([0, 5, 3], speeds=[1, 1, 1]), "out of order"),
        (lambda: square(vehicles=1, request_chances=1.2, request_times=(0, 1)), "at most 1"),
        (lambda: square(vehicles=1, request_times=[5, 1]), "ends at 1, before it begins at 5"),
        (
            lambda: square(vehicles=1, request_chances=[np.nan, 1, 1], request_times=(0, 1)),
            r"request_chances\[1\] is nan",
        ),
        (lambda: square(travel_noise=Noise.gamma(1)), "fleet must be finite"),
        (lambda: square(vehicles=1, route_limit=30, travel_noise=Noise.gamma(1)), "not supported"),
        (lambda: Noise.table({1: 0.5}), "sum|add up"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


@given(instance=instances("dsvrp"))
@settings(max_examples=25)
def test_json_keeps_everything(instance, tmp_path_factory):
    path = tmp_path_factory.mktemp("json") / "day.json"
    vrpgym.write(instance, path)
    assert vrpgym.read(path) == instance
