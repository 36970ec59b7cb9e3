import json
import shutil
from pathlib import Path

import gymnasium as gym
import pytest
from helpers import KINDS, first_legal, last_legal, square

import vrpgym
from vrpgym import Day, DemandLaw, FormatError, InputError

STORED = Path(__file__).parents[1] / "stored/run-1"


class Script:
    def __init__(self, *actions):
        self.actions = actions

    def policy(self, view, seed):
        return lambda observation: self.actions[view.state.steps]


def explained(kind, instance, first, second):
    policies = {"a": Script(*first), "b": Script(*second)}
    results = vrpgym.evaluate(kind, policies, instances=[instance], scenarios=1)
    return results.explain("a", "b", episode=0)


@pytest.mark.parametrize("kind", ["vrpsd", "dsvrp"])
def test_a_failure_is_charged_with_its_round_trip(kind):
    # The load of 3 is gone after customer 2. Going on costs the rectangle's 14, and the failure at
    # customer 3 a round trip of 8 and a fee of 1. Restocking first costs 3 + 4 + 5 + 4 + 4.
    laws = [DemandLaw(demand, (1.0,)) for demand in range(4)]
    data = {"demands": None, "demand_laws": laws, "capacity": 3, "failure_cost": 1}
    instance = square(kind, **data, **({"vehicles": 1} if kind == "dsvrp" else {}))
    explanation = explained(kind, instance, [1, 2, 3, 0], [1, 2, 0, 3, 0])
    assert explanation.parts == {"driving": (14, 20), "failures": (9, 0)}
    assert explanation.divergence.decision == 3
    assert "at customer 2" in str(explanation)
    assert "0 of its capacity of 3 left: a drives to customer 3; b drives to the depot" in str(
        explanation
    )


def test_lateness_is_weighted():
    # Customer 1 is due at 4. One way round reaches it at 3, and the other at 4 + 3 + 4.
    windows = [[0, 40], [0, 4], [0, 40], [0, 40]]
    day = Day(dynamic_share=0, draw_windows=False, lateness_weight=2)
    instance = square(vehicles=1, time_windows=windows, day=day)
    explanation = explained("dvrp", instance, [1, 2, 3, 0], [3, 2, 1, 0])
    assert explanation.parts == {"driving": (14, 14), "lateness": (0, 14)}
    assert explanation.divergence[3:] == (0, 0, (1, 3))


def test_an_illegal_action_and_equal_episodes_are_told():
    explanation = explained("cvrp", square(), [1, 1, 2, 3, 0], [1, 2, 3, 0])
    assert "a takes the illegal action 1" in str(explanation)
    assert explanation.parts["penalties"][0] > 0
    assert "the same decisions" in str(explained("cvrp", square(), [1, 2, 3, 0], [1, 2, 3, 0]))


@pytest.mark.parametrize("kind", KINDS)
def test_the_largest_difference_is_explained_in_every_env(kind):
    options = {"solver_iterations": 5} if kind == "dispatch" else {}
    results = vrpgym.evaluate(
        kind, ["random", "nearest"], customers=8, instances=2, seeds=2, env_options=options
    )
    costs = {}
    for row in results.rows():
        if row["feasible"]:
            costs.setdefault((row["instance"], row["scenario"], row["seed"]), []).append(
                row["cost"]
            )
    largest = max((pair for pair in costs.values() if len(pair) == 2), key=lambda c: c[0] - c[1])
    explanation = results.explain("random", "nearest")
    assert [row["cost"] for row in explanation.rows] == largest
    assert [sum(side) for side in zip(*explanation.parts.values(), strict=True)] == pytest.approx(
        largest
    )
    assert len(set(explanation.divergence.choices)) == 2
    assert len(explanation.figure().axes) == 5


def test_the_objective_decides_what_the_report_calls_a_win(tmp_path):
    def longer_is_better(**options):
        return gym.wrappers.TransformReward(gym.make("vrpgym/CVRP-v0", **options), lambda r: -r)

    # `first_legal` goes home after each customer, which is 24 in all, and `last_legal` drives 14.
    policies = [first_legal, last_legal]
    vrpgym.evaluate(longer_is_better, policies, instances=[square()], out=tmp_path)
    for objective, winner in (("cost", "last_legal"), ("reward", "first_legal")):
        results = vrpgym.load_results(tmp_path, objective)
        results.report()
        page = (tmp_path / "report.html").read_text("utf-8")
        assert page.count("<h3>The largest") == 1 and f"The largest win of {winner} against" in page
    rows = results.explain("first_legal", "last_legal").table().rows
    assert ["return", "24.00", "14.00", "10.00"] in rows
    assert ["return plus cost", "48.00", "28.00", "20.00"] in rows


def test_a_released_run_is_explained_as_far_as_it_holds_enough(tmp_path):
    results = vrpgym.load_results(shutil.copytree(STORED, tmp_path / "run"))
    labels, rows = list(results.groups[0].policies), list(results.rows())
    for group in (0, 1):
        explanation = results.explain(*labels, group=group)
        assert explanation.parts["driving"][0] <= explanation.rows[0]["distance"] + 1e-9
        assert "data:image/png" in explanation._repr_html_()
    shutil.rmtree(results.path / "instances")
    with pytest.raises(InputError, match="no longer has the instance"):
        results.explain(*labels, group=1)
    rows[0]["actions"].pop()
    (results.path / "episodes.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    with pytest.raises(FormatError, match="does not hold enough"):
        vrpgym.load_results(results.path).explain(*labels, episode=0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "no clean episodes"),
        ({"episode": 0}, "episode 1 of broken failed.*ZeroDivisionError"),
        ({"episode": 9}, "has no episode 9"),
        ({"episode": 0, "group": 0}, "only one of them"),
        ({"instance": "nowhere"}, "unknown instance"),
        ({"second": "nearest"}, "two different policies"),
    ],
)
def test_what_cannot_be_explained_names_its_cause(arguments, cause):
    policies = {"nearest": "nearest", "broken": lambda _: 1 / 0}
    results = vrpgym.evaluate("CVRP", policies, instances=[square()])
    with pytest.raises(InputError, match=cause):
        results.explain(**{"first": "nearest", "second": "broken"} | arguments)
