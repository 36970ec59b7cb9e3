"""The learned agents' figures. Needs the `agents` extra."""

from typing import Any

import numpy as np
import torch
from common import STORE, gap, run_parts, show, solved, with_interval
from likely_callers import LikelyCallers

import vrpgym
from vrpgym.agents import MoveNetwork, load_checkpoint, train
from vrpgym.agents.networks.checkpoint import shipped_weights
from vrpgym.analysis.statistics import unit_means
from vrpgym.analysis.summary import PolicySummary, marking_partial_figures
from vrpgym.instances.formats.catalogue_entries import entries
from vrpgym.instances.generators.routefinder import VARIANTS
from vrpgym.instances.model.problems import PROBLEMS, STOCHASTIC

SISR_SECONDS = {20: 0.1, 100: 0.5}  # by the number of customers
BEST_OF_MANY = {"name": "pretrained", "starts": True, "symmetries": 8}


def run(name: str, policies: dict[str, Any], **settings: Any) -> vrpgym.Results:
    return vrpgym.evaluate(policies=policies, out=STORE / "learning" / name, **settings)


def above(ours: PolicySummary, theirs: PolicySummary) -> str:
    """In per cent, with a paired interval over the instances."""
    first, second = unit_means(ours.costs), unit_means(theirs.costs)
    return with_interval(100 * (first - second) / second.mean())


def ppo() -> None:
    folder = STORE / "train" / "ppo-cvrp50"
    facts = train("ppo-cvrp50", folder).facts
    policies = {"ppo": folder / "model.safetensors", "nearest": "nearest", "savings": "savings"}
    results = run("ppo-cvrp50", policies, suite="cvrp50")
    gaps = [
        f"{results[label].gap.mean:.1f} ± {results[label].gap.margin:.1f}" for label in policies
    ]
    title = f"Gap in % on cvrp50, after {facts['seconds']:.0f} s and {facts['steps']:,} steps"
    show(title, list(policies), [gaps])


def kool() -> None:
    results = run("kool20", {"greedy": "pretrained"}, suite="kool20", recheck=0.1)
    show("pretrained on all of kool20", ["greedy"], [[f"{results['greedy'].cost.mean:.3f}"]])


def sisr_on(problem: str, size: int) -> tuple[PolicySummary, dict[str, Any]]:
    """With the settings under which another policy meets the same episodes."""
    settings = {"suite": f"{problem}{size}", "scenarios": 10 if problem in STOCHASTIC else 1}
    sisr = {"sisr": {"name": "sisr", "episode_time_limit": SISR_SECONDS[size]}}
    return run(f"sisr-{problem}{size}", sisr, **settings)["sisr"], settings


def against_sisr() -> None:
    policies = {name: name for name in ("pretrained", "savings")}
    for size, seconds in SISR_SECONDS.items():
        rows = []
        for problem in PROBLEMS:
            sisr, settings = sisr_on(problem, size)
            results = run(f"agents-{problem}{size}", policies, **settings)
            rows.append([problem, *(above(results[label], sisr) for label in policies)])
        show(f"% above sisr at {seconds} s, {size} customers", ["problem", *policies], rows)


def untrained() -> None:
    """The networks whose features plan, before any training."""
    rows = []
    for problem, features in (("vrptw", "beliefs"), ("vrpspd", "savings")):
        torch.manual_seed(0)
        sisr, settings = sisr_on(problem, 100)
        policies = {"untrained": MoveNetwork(features=features), "pretrained": "pretrained"}
        results = run(f"untrained-{problem}", policies, **settings)
        rows.append([problem, *(above(results[label], sisr) for label in policies)])
    show("% above sisr at 0.5 s, 100 customers", ["problem", "untrained", "pretrained"], rows)


def routefinder() -> None:
    rows = []
    for label, policy, count in (("greedy", "pretrained", 100), ("best of many", BEST_OF_MANY, 10)):
        suites = [f"rf-{variant}50" for variant in VARIANTS]
        groups = run(f"rf-{count}", {label: policy}, suite=suites, instances=count).groups
        found = [group.policies[label] for group in groups]
        gaps = dict(zip(VARIANTS, (one.gap.mean for one in found), strict=True))
        seconds = f"{np.mean([one.mean('seconds') for one in found]):.3f}"
        mean, worst = np.mean(list(gaps.values())), max(gaps.values())
        rows.append([label, count, mean, gaps["cvrp"], gaps["vrptw"], worst, seconds])
    columns = ["decoding", "instances", "all 48", "cvrp", "vrptw", "the worst set", "seconds"]
    show("Gap in % to RouteFinder's published costs, 50 customers", columns, rows)


def dsvrp() -> None:
    """The untrained network shows how much of the result is the work of the quick plan alone."""
    torch.manual_seed(0)
    policies = {
        "sisr": {"name": "sisr", "episode_time_limit": 1},
        "lookahead": {"name": "lookahead", "episode_time_limit": 1},
        "likely callers": LikelyCallers(),
        "pretrained": "pretrained",
        "untrained": MoveNetwork(features="dsvrp"),
    }
    results = run("dsvrp", policies, suite="dsvrp50", scenarios=1)
    rows = [
        [label, one.cost.mean, above(one, results["sisr"]), one.mean("seconds")]
        for label, one in results.groups[0].policies.items()
    ]
    show("dsvrp50", ["policy", "cost", "% above sisr", "seconds"], rows)


def savings_visibility(instance: vrpgym.Instance) -> Any:
    """A rule of thumb. With it and the best parameters that we found, `acs` is a fairer baseline."""
    lengths = instance.distance_matrix() + 1e-3
    saved = np.maximum(lengths[:, :1] + lengths[:1] - lengths, 1e-3)
    saved[0] = saved[:, 0] = 1
    return saved / lengths


def neural_aco() -> None:
    alone = {
        "ants": 20,
        "iterations": 50,
        "local_search": False,
        "savings_start": False,
        "polish": 0,
    }
    contestants = [
        ("acs", alone),
        (
            "acs",
            alone | {"beta": 2, "q0": 0.8, "alpha": 1, "visibility": "learning:savings_visibility"},
        ),
        ("neural-aco", alone),
        ("acs", {"time_limit": 0.5}),
        ("neural-aco", {"time_limit": 0.5}),
    ]
    rows = []
    for problem in ("cvrp", "vrpsd"):
        instances = vrpgym.suite(f"{problem}100")[:30]
        sisr = [solved(instance, "sisr", time_limit=0.5)["cost"] for instance in instances]
        for name, settings in contestants:
            found = [solved(instance, name, **settings) for instance in instances]
            gaps = with_interval(gap(f["cost"], best) for f, best in zip(found, sisr, strict=True))
            rows.append([problem, name, settings, gaps, np.mean([f["seconds"] for f in found])])
    show("% above sisr at 0.5 s", ["problem", "colony", "with", "gap", "seconds"], rows)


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
        rows.append([f"{env}, {suite}", above(results["pretrained"], results["optimal"])])
    show("Greedy, 20 scenarios each", ["env", "above optimal %"], rows)


@marking_partial_figures()
def public() -> None:
    policies = {"greedy": "pretrained", "best of many": BEST_OF_MANY, "savings": "savings"}
    results = run("A", policies, files=[entry.key for entry in entries() if entry.set == "A"])
    rows = [
        [p.policy, p.cost.mean, p.gap.mean, f"{p.with_reference} of {p.clean}"]
        for p in results.groups[0].ranking()
    ]
    show("The A set", ["policy", "mean cost", "gap %", "within the fleet"], rows)


def weights() -> None:
    rows = []
    for path in sorted(shipped_weights("cvrp").parent.iterdir()):
        if path.stem == "assign":  # a plain PPO model, which has no recipe
            continue
        facts = load_checkpoint(path).facts
        recipe, minutes = facts["recipe"], f"{facts['seconds'] / 60:.1f}"
        rows.append([path.stem, recipe["start_from"] or "", recipe["seed"], minutes])
    show("The shipped weights", ["recipe", "starts from", "seed", "minutes"], rows)


if __name__ == "__main__":
    run_parts(
        weights,
        against_sisr,
        untrained,
        against_optimal,
        public,
        kool,
        routefinder,
        dsvrp,
        neural_aco,
        ppo,
    )
