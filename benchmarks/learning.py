"""The learned agents' figures. Needs the `agents` extra."""

from typing import Any

from common import STORE, run_parts, show, with_interval

import vrpgym
from vrpgym.agents import load_checkpoint, train
from vrpgym.agents.checkpoint import FIRST_STAGES, shipped_weights
from vrpgym.analysis.statistics import paired, unit_means
from vrpgym.instances.entries import entries
from vrpgym.instances.problems import DETERMINISTIC, PROBLEMS

BEST_OF_MANY = {"name": "pretrained", "starts": True, "symmetries": 8}


def run(name: str, policies: dict[str, Any], **settings: Any) -> vrpgym.Results:
    return vrpgym.evaluate(policies=policies, out=STORE / "learning" / name, **settings)


def ppo() -> None:
    rows = []
    for problem in PROBLEMS:
        folder = STORE / "learning" / f"ppo-{problem}"
        budget = {"minutes": 5} if problem == "dvrp" else {}  # the recipe's 90 s can fall short
        facts = train("ppo", folder, env=problem, **budget).facts
        policies = {"ppo": folder / "model.safetensors", "nearest": "nearest"}
        results = run(f"ppo-{problem}-test", policies, suite=f"{problem}20")
        low, high = paired(results["ppo"].costs, results["nearest"].costs).difference.interval
        costs = [results[label].cost.mean for label in policies]
        rows.append(
            [
                problem,
                f"{facts['seconds']:.0f}",
                f"{facts['steps']:,}",
                *costs,
                f"{low:.2f} to {high:.2f}",
            ]
        )
    show(
        "MaskablePPO from scratch, 20 customers",
        ["problem", "seconds", "steps", "PPO", "nearest", "95% interval of the difference"],
        rows,
    )


def kool() -> None:
    results = run("kool20", {"greedy": "pretrained", "best of many": BEST_OF_MANY}, suite="kool20")
    show(
        "pretrained on all of kool20",
        ["greedy", "best of many"],
        [[f"{p.cost.mean:.3f}" for p in results.groups[0].policies.values()]],
    )


def against_sisr() -> None:
    rows = []
    for problem in PROBLEMS:
        scenarios = 1 if problem in DETERMINISTIC else 2
        results = run(
            f"sisr-{problem}",
            {"pretrained": "pretrained", "sisr": "sisr"},
            suite=f"{problem}20",
            scenarios=scenarios,
        )
        ours, theirs = (unit_means(results[label].costs) for label in ("pretrained", "sisr"))
        rows.append(
            [
                problem,
                ours.mean(),
                theirs.mean(),
                with_interval(100 * (ours - theirs) / theirs.mean()),
            ]
        )
    show("Greedy, 20 customers", ["problem", "pretrained", "sisr", "above sisr %"], rows)


def against_optimal() -> None:
    rows = []
    for env, suite in (("VRPSD", "vrpsd10"), ("Restock", "vrpsd20")):
        results = run(
            f"optimal-{env}",
            {"pretrained": "pretrained", "optimal": "optimal"},
            env=env,
            suite=suite,
            scenarios=20,
        )
        ours, theirs = (unit_means(results[label].costs) for label in ("pretrained", "optimal"))
        rows.append(
            [
                f"{env}, {suite}",
                ours.mean(),
                theirs.mean(),
                with_interval(100 * (ours - theirs) / theirs.mean()),
            ]
        )
    show("Greedy, 20 scenarios each", ["env", "pretrained", "optimal", "above optimal %"], rows)


def larger() -> None:
    policies, rows = {"pretrained": "pretrained", "nearest": "nearest"}, []
    for problem in PROBLEMS:
        runs = [
            run(f"{problem}{size}", policies, suite=f"{problem}{size}", scenarios=1)
            for size in (50, 100)
        ]
        rows.append([problem, *(results[label].gap.mean for results in runs for label in policies)])
    show(
        "Gap in % to the stored references",
        ["problem", "pretrained, 50", "nearest, 50", "pretrained, 100", "nearest, 100"],
        rows,
    )
    names = [entry.key for entry in entries() if entry.set == "A"]
    results = run("A", {**policies, "best of many": BEST_OF_MANY}, files=names)
    rows = [
        [p.policy, p.cost.mean, p.gap.mean, f"{p.with_reference} of {p.clean}"]
        for p in results.groups[0].ranking()
    ]
    show("The A set", ["policy", "mean cost", "gap %", "within the fleet"], rows)


def weights() -> None:
    facts = {
        name: load_checkpoint(shipped_weights(name)).facts
        for name in (*FIRST_STAGES, *PROBLEMS, "restock")
    }
    rows = [
        [
            name,
            f["recipe"]["start_from"] or "-",
            f["recipe"]["seed"],
            f"{f['seconds'] / 60:.1f}",
            f["score"]["cost"],
            f["score"]["baseline"],
        ]
        for name, f in facts.items()
    ]
    show(
        "The shipped weights",
        ["recipe", "starts from", "seed", "minutes", "validation cost", "nearest"],
        rows,
    )


if __name__ == "__main__":
    run_parts(weights, against_sisr, against_optimal, larger, kool, ppo)
