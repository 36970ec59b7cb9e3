"""Whole evaluations, from their settings to their results."""

import tracemalloc

import numpy as np
import pandas
import pytest
from helpers import KINDS, make

import vrpgym
from vrpgym import InputError

SMALL = {"customers": 6, "instances": 3, "scenarios": 2}
POLICIES = ["nearest", "random", "sisr(iterations=20)"]


@pytest.mark.parametrize("kind", KINDS)
def test_rows_share_scenarios_and_replay_exactly(kind):
    policies = [*POLICIES[:2], "insertion"] if kind == "assign" else POLICIES
    results = vrpgym.evaluate(kind, policies, seeds=2, **SMALL)
    rows = list(results.rows())
    cases = [
        {(r["instance"], r["scenario"], r["seed"]) for r in rows if r["policy"] == p}
        for p in policies
    ]
    assert len(rows) == 36
    assert cases[0] == cases[1] == cases[2]
    assert len(cases[0]) == 12
    for row in rows:
        env = results.replay(row)
        checked = vrpgym.check_episode(
            env.instance, row["scenario"], row["actions"], tour=env.view.tour
        )
        assert (checked.cost, checked.finished) == (pytest.approx(row["cost"]), True)


def test_the_summary_is_what_pandas_makes_of_the_file(tmp_path):
    results = vrpgym.evaluate("VRPSD", POLICIES, out=tmp_path, reference="optimum", **SMALL)
    frame = pandas.read_json(tmp_path / "episodes.jsonl", lines=True)
    assert frame["scenario"].tolist() == results.to_pandas()["scenario"].tolist()
    means = frame[frame["policy"] == "random"].groupby("instance")[["cost", "reference"]].mean()
    assert results["random"].cost.mean == pytest.approx(means["cost"].mean())
    assert results["random"].cost.margin == pytest.approx(4.302653 * means["cost"].sem())
    assert results["random"].gap.mean == pytest.approx(
        100 * (means["cost"] / means["reference"] - 1).mean()
    )
    assert "Gap to the exact optimum" in str(results)


def test_memory_does_not_grow_with_the_episodes():
    peaks = []
    for scenarios in (100, 200, 1200):
        tracemalloc.start()
        assert vrpgym.evaluate("VRPSD", ["nearest"], customers=3, instances=2, scenarios=scenarios)[
            "nearest"
        ].clean
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (peaks[2] - peaks[1]) / 2000 < 100  # bytes an episode; a row takes a thousand


def test_a_policy_of_another_env_is_refused():
    with pytest.raises(InputError, match="made for another env"):
        vrpgym.evaluate("CVRP", [vrpgym.make_policy("nearest", make("cvrp"))])


def test_the_baselines_run_on_public_files_of_every_problem(data):
    results = vrpgym.evaluate(config="public", iterations=1, scenarios=1)
    assert [group.env for group in results.groups] == [
        "cvrp",
        "vrptw",
        "vrpspd",
        "mdvrp",
        "dvrp",
        "vrpsd",
        "mdvrpsd",
    ]
    for number, group in enumerate(results.groups):
        assert not any(policy.errors or policy.masked for policy in group.policies.values())
        assert np.isnan(group.policies["nearest"].gap.mean) == (number >= 4)
