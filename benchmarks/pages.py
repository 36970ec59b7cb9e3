"""Writes the parts of the manual that are made from the code.

These are each env's page, from the docstring of its class, and the tables between the marks
`<!-- generated: NAME -->` and `<!-- end -->` in the other pages. A test fails if they are out of date.
"""

import inspect
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import gymnasium as gym

from vrpgym import ENV_IDS, Method
from vrpgym.instances.model.problems import FEATURES, OPTIONAL_DATA, UNCERTAIN, defining_features
from vrpgym.methods.registry import methods
from vrpgym.support.env_ids import problem_of

DOCS = Path(__file__).parents[1] / "docs"
# Where the manual explains a feature's data. An env's page links there if it always has the feature.
SECTIONS = {
    "demand_laws": "[Stochastic demand](../instances.md#stochastic-demand)",
    "day": "[Dynamic instances](../instances.md#dynamic-instances)",
    "waves": "[Dispatch waves](../instances.md#dispatch-waves)",
}


def name_of(kind: str) -> str:
    return ENV_IDS[kind].removeprefix("vrpgym/").removesuffix("-v0")


def possible_features(kind: str) -> set[str]:
    return FEATURES.keys() & OPTIONAL_DATA[problem_of(kind)]


def built_in_methods() -> list[Method]:
    return [method for method in methods().values() if str(method.target).startswith("vrpgym.")]


def envs_of(method: Method) -> list[str]:
    return [kind for kind in method.envs if not method.lacks(defining_features(kind))]


def in_words(features: Iterable[str]) -> str:
    return ", ".join(words for name, words in FEATURES.items() if name in features) or "nothing"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "---") -> str:
    rule = ["---", *[align] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def env_links() -> list[str]:
    return [f"[{name_of(kind)}](envs/{kind}.md)" for kind in ENV_IDS]


def docstring_of(kind: str) -> str:
    return inspect.cleandoc(type(gym.make(ENV_IDS[kind]).unwrapped).__doc__ or "")


def envs_table() -> str:
    topics = [docstring_of(kind).splitlines()[0].partition(": ")[2] for kind in ENV_IDS]
    return table(["Env", "Topic"], zip(env_links(), topics, strict=True))


def features_table() -> str:
    def cell(feature: str, kind: str) -> str:
        if feature in defining_features(kind):
            return "●"
        return "○" if feature in possible_features(kind) else ""

    rows = [
        [words, *(cell(feature, kind) for kind in ENV_IDS)] for feature, words in FEATURES.items()
    ]
    return table(["Feature", *env_links()], rows, ":-:")


def combinations_table() -> str:
    rows = []
    for feature in (name for name in FEATURES if name in UNCERTAIN):
        sets = [possible_features(kind) for kind in ENV_IDS]
        partners = set().union(*(features for features in sets if feature in features))
        others = FEATURES.keys() - partners
        rows.append([FEATURES[feature], in_words(partners - {feature}), in_words(others)])
    return table(["Uncertainty", "Combines with", "Does not combine with"], rows)


def methods_table() -> str:
    def cell(method: Method, kind: str) -> str:
        if kind not in envs_of(method):
            return ""
        return "○" if method.lacks(possible_features(kind), kind) else "●"

    rows = [
        [f"`{method.name}`", *(cell(method, kind) for kind in ENV_IDS)]
        for method in built_in_methods()
    ]
    return table(["Method", *env_links()], rows, ":-:")


def refusals_table() -> str:
    rows = []
    for method in built_in_methods():
        each = (method.lacks(possible_features(kind), kind) for kind in envs_of(method))
        if lacking := set().union(*each):
            rows.append([f"`{method.name}`", in_words(lacking)])
    return table(["Method", "Refuses an instance with"], rows)


TABLES = {
    "envs": envs_table,
    "features": features_table,
    "combinations": combinations_table,
    "methods": methods_table,
    "refusals": refusals_table,
}


def observation_text(space: gym.Space) -> str:
    if not isinstance(space, gym.spaces.Dict):
        return f"With the default options, the observation has the shape {space.shape}."
    shapes = table(["Key", "Shape"], ([f"`{key}`", str(part.shape)] for key, part in space.items()))
    return (
        "The observation is a dict with [the common layout](../environments.md#observation). "
        f"With the default options, its arrays have these shapes.\n\n{shapes}"
    )


def env_page(kind: str) -> str:
    """Return an env's docstring, with its picture, its spaces and its baselines added."""
    env = gym.make(ENV_IDS[kind])
    introduction, options, observation, actions, reward = re.split(
        r"\n\n## .*\n\n", docstring_of(kind)
    )
    links = [link for feature, link in SECTIONS.items() if feature in defining_features(kind)]
    if problem_of(kind) == "dsvrp":
        links = ["[Combining uncertainty](../uncertainty.md)"]
    baselines = [f"`{m.name}`" for m in built_in_methods() if m.policy and kind in envs_of(m)]
    parts = [
        f"# {introduction}",
        f"![An episode of {ENV_IDS[kind]}](../pictures/{kind}.png)",
        "## Options",
        f'Give options as keywords to `gym.make("{ENV_IDS[kind]}")`. '
        "The env also takes [the common options](../environments.md#options).",
        options,
        *(f"{link} describes the instances of this env." for link in links),
        "## Observation",
        observation_text(env.observation_space),
        observation,
        "## Actions",
        f"With the default options, the action space is `{env.action_space}`.",
        actions,
        "## Reward",
        reward,
        "## Baselines",
        f"[These policies](../solvers.md) run in this env: {', '.join(baselines)}.",
        f"<!-- benchmarks/pages.py writes this page from the docstring of {name_of(kind)}Env. -->",
    ]
    return "\n\n".join(parts) + "\n"


def with_tables(text: str) -> str:
    return re.sub(
        r"(<!-- generated: (\w+) -->).*?(<!-- end -->)",
        lambda marks: f"{marks[1]}\n\n{TABLES[marks[2]]()}\n\n{marks[3]}",
        text,
        flags=re.DOTALL,
    )


def pages() -> dict[Path, str]:
    """Return the text that each page should have."""
    texts = {path: with_tables(path.read_text("utf-8")) for path in DOCS.glob("*.md")}
    return texts | {DOCS / "envs" / f"{kind}.md": env_page(kind) for kind in ENV_IDS}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
