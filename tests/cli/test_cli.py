import json
import sys

import pytest
from helpers import square
from samples import VRPLIB

import vrpgym
from vrpgym.cli import main


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """The exit code, standard output and standard error of a command line."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "a.vrp").write_text(VRPLIB)
    (tmp_path / "cut.vrp").write_text(VRPLIB[:130])

    def run_line(line):
        monkeypatch.setattr(sys, "argv", ["vrpgym", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        output, errors = capsys.readouterr()
        return (
            ended.value.code,
            output,
            [line for line in errors.splitlines() if "compiling" not in line],
        )

    return run_line


def test_solve(run):
    code, output, _ = run(
        "solve a.vrp --solver acs --iterations 2 --parameter ants=3 --json --out a.sol"
    )
    facts = json.loads(output)
    assert (code, facts["cost"], facts["feasible"], facts["rounding"]) == (0, 14, True, "round")
    assert vrpgym.read_solution("a.sol") == facts["routes"]
    assert "Expected cost" in run("solve a.vrp --problem vrpsd --iterations 5")[1]


def test_evaluate_report_and_render(run, tmp_path):
    (tmp_path / "my_policies.py").write_text(
        "def first(obs):\n    return obs['action_mask'].argmax()\n"
    )
    line = "evaluate --env VRPSD --policy nearest --policy my_policies:first --customers 5 --instances 2"
    code, output, _ = run(f"{line} --scenarios 3 --option failure_cost=1.5 --progress --out run")
    assert code == 0
    assert "my_policies:first" in output
    assert len((tmp_path / "run/episodes.jsonl").read_text().splitlines()) == 12
    assert "parts of the cost" in run("report run")[1]
    assert run("render run --episode 7")[0] == 0
    assert {"report.html", "report.tex", "episode-7.png"} <= {
        p.name for p in (tmp_path / "run").iterdir()
    }


def test_add_joins_a_policy_to_a_stored_run(run, tmp_path):
    run("evaluate --file a.vrp --policy nearest --out run")
    code, output, _ = run("add run --policy savings")
    assert (code, "nearest" in output, "savings" in output) == (0, True, True)
    assert len((tmp_path / "run/episodes.jsonl").read_text().splitlines()) == 2


def test_a_run_outlives_its_instance_files(run, tmp_path):
    vrpgym.write(square(), "gone.json")
    run("evaluate --file gone.json --policy nearest --out run")
    (tmp_path / "gone.json").unlink()
    assert run("render run --out a.png")[0] == 0


def test_list(run):
    output = run("list")[1]
    assert all(name in output for name in ("vrpgym/DVRP-v0", "hacs-sa", "kool20", "demo", "ppo"))
    assert "X/X-n101-k25" in run("list instances")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve cut.vrp", "cut.vrp, line 9"),
        ("solve missing.vrp", "cannot read missing.vrp"),
        ("solve .", "cannot read"),
        ("solve a.vrp --solver md-ant", "these are"),
        ("solve a.vrp --time-limit -1", "above 0"),
        ("solve a.vrp --parameter ants", "key=value"),
        ("solve a.vrp --parameter instance=1", "unknown parameter"),
        ("solve a.vrp --out nowhere/a.sol", "cannot write"),
        ("evaluate", "nothing to evaluate"),
        ("evaluate --env CVRP", "no policy"),
        ("evaluate --env CVPR --policy nearest", "did you mean 'CVRP'"),
        ("evaluate --env CVRP --policy nearest --policy nearest", "give each a label"),
        ("evaluate --env CVRP --policy nearest --reference hindsight", "stochastic or dynamic"),
        ("evaluate --env VRPSD --policy optimal", "at most 16 customers"),
        ("evaluate --env VRPSD --policy pretrained(samples=4)", "would use the future"),
        ("evaluate --env CVRP --policy a.vrp.safetensors", "no such file"),
        ("evaluate --env CVRP --policy nearest --out a.vrp", "cannot write"),
        ("evaluate dem", "did you mean 'demo'"),
        ("report .", "no run.json"),
        ("train cvrp --out run --device abacus", "device 'abacus'"),
        ("list metods", "did you mean 'methods'"),
    ],
)
def test_bad_input_gets_one_line(run, line, cause):
    code, _, errors = run(line)
    assert (code, len(errors)) == (2, 1)
    assert cause in errors[0]


def test_without_the_extra_the_demo_runs_and_an_agent_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(vrpgym.methods.registry._EXTRAS, "agents", ("not_installed",))
    assert "pip install '.[agents]'" in run("evaluate --env CVRP --policy pretrained")[2][0]
    with pytest.warns(UserWarning, match="left out: pretrained"):
        assert vrpgym.evaluate(config="demo", instances=1, scenarios=1)["sisr"].clean == 1


def test_a_repeated_flag_is_used_or_refused(run, tmp_path):
    line = (
        "evaluate --env CVRP --env VRPTW --policy nearest --instances 2 --customers 5 --customers 6"
    )
    assert run(f"{line} --out run")[0] == 0
    assert len(vrpgym.load_results(tmp_path / "run").groups) == 4
    for repeat in ("--seed 1 --seed 2", "--option capacity=20 --option capacity=30"):
        code, _, errors = run(f"{line} {repeat}")
        assert (code, " is given " in errors[0]) == (2, True)


def test_a_policy_that_raises_fails_the_command_and_shows_where(run, tmp_path):
    (tmp_path / "fragile.py").write_text(
        "def policy(observation):\n    return observation['mask']\n"
    )
    code, _, errors = run("evaluate --env CVRP --policy fragile:policy --instances 2")
    assert code == 1
    assert sum('fragile.py", line 2' in line for line in errors) == 1


def test_the_objective_is_a_flag_of_evaluate_and_of_report(run):
    line = "evaluate --env CVRP --policy nearest --policy random --instances 2 --out run"
    assert "differences in return" in run(f"{line} --objective reward")[1]
    assert "differences in return" not in run("report run --objective cost")[1]
    assert run("report run --objective profit")[0] == 2


def test_two_policies_of_a_stored_run_are_explained(run, tmp_path):
    run("evaluate --env CVRP --instances 2 --policy random --policy savings --out run")
    code, output, _ = run("explain run --policy savings --policy random --episode 1")
    assert code == 0 and "They first differ" in output and "(episodes 3 and 1)" in output
    assert (tmp_path / "run/episodes-3-1.png").read_bytes().startswith(b"\x89PNG")
    for wrong, cause in [("", "two policies"), ("--policy randon", "did you mean 'random'")]:
        code, _, errors = run(f"explain run --policy savings {wrong}")
        assert code == 2 and cause in errors[0]
