"""The manual's code, the examples and the docstrings."""

import doctest
import enum
import importlib
import inspect
import re
import runpy
import sys
from pathlib import Path

import gymnasium
import pytest
from helpers import KINDS, make

import vrpgym

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(
        importlib.import_module, ("vrpgym", "vrpgym.agents", "vrpgym.baselines.colony")
    )
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.fixture
def sandbox(tmp_path, monkeypatch):
    """A folder to write in, and a registry that forgets what was added."""
    monkeypatch.chdir(tmp_path)
    before = set(vrpgym.registry.methods())
    yield
    for name in vrpgym.registry.methods().keys() - before:
        del vrpgym.registry.methods()[name]


@pytest.mark.usefixtures("sandbox")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_docs_code_runs_and_their_links_lead_somewhere(page, capsys):
    text, names = page.read_text("utf-8"), {"__name__": "page"}
    for target in re.findall(r"\]\((?!<?http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
    assert "(!)" not in capsys.readouterr().out


@pytest.mark.parametrize("kind", KINDS)
def test_each_env_has_a_page_with_its_true_spaces(kind):
    text, env = (ROOT / f"docs/envs/{kind}.md").read_text("utf-8"), make(kind)
    assert f"`{env.action_space}`" in text
    for key, space in getattr(env.observation_space, "spaces", {"": env.observation_space}).items():
        assert f"{key} {space.shape}".strip() in text.replace("` |", "")


def test_the_pages_that_are_made_from_the_code_are_current():
    pages = runpy.run_path(str(ROOT / "benchmarks/pages.py"))["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text("utf-8") != text]
    assert not stale, "run benchmarks/pages.py"


def test_the_site_lists_every_page_and_the_readme_every_env():
    site, readme = ((ROOT / name).read_text("utf-8") for name in ("zensical.toml", "README.md"))
    pages = {page.relative_to(ROOT / "docs").as_posix() for page in ROOT.glob("docs/**/*.md")}
    assert set(re.findall(r'"([\w/-]+\.md)"', site)) == pages
    assert [kind for kind in KINDS if f"(docs/envs/{kind}.md)" not in readme] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_says_what_it_takes_and_returns(name):
    thing = PUBLIC[name]
    assert thing.__doc__
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        assert [p for p in signature.parameters if f" {p}: " not in thing.__doc__] == []
        assert "Returns:" in thing.__doc__ or signature.return_annotation is None
    elif not issubclass(thing, enum.Enum) and thing is not vrpgym.agents.Recipe:
        told = "".join(base.__doc__ or "" for base in thing.__mro__)
        fields = inspect.get_annotations(thing) if hasattr(thing, "__match_args__") else ()
        assert [f for f in fields if f.islower() and f[0] != "_" and f" {f}: " not in told] == []


@pytest.mark.usefixtures("sandbox")
@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if ">>>" in thing.__doc__])
def test_a_docstrings_example_runs(name):
    names = {"vrpgym": vrpgym, "gymnasium": gymnasium}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


@pytest.mark.parametrize(
    ("script", "budget", "output"),
    [
        ("train_with_sb3.py", "1", "ppo"),
        ("train_assign.py", "0.01", "ppo"),
        ("own_policy.py", "", "cautious_nearest"),
        ("pytorch_loop.py", "2", "mean cost"),
    ],
)
def test_the_examples_run(script, budget, output, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, budget])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    printed = capsys.readouterr().out
    assert output in printed
    assert "(!)" not in printed
