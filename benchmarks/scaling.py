"""How evaluation scales with workers and with episodes. Run it with nothing else running."""

import os
import subprocess
import sys
import tempfile
import time

from common import run_parts, show


def evaluate(arguments: str) -> tuple[float, int]:
    """The command's seconds and peak MB."""
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        command = [sys.executable, "-m", "vrpgym", "evaluate", *arguments.split(), "--out", out]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return time.perf_counter() - began, usage.ru_maxrss // 1024


def workers() -> None:
    run = "--suite cvrp100 --policy sisr --iterations 400000 --instances"
    evaluate(f"{run} 1")  # compiles, if it must
    rows = []
    for instances in (40, 100):
        one, two = (evaluate(f"{run} {instances} --jobs {jobs}")[0] for jobs in (1, 2))
        rows.append([instances, one, two, one / two])
    show("sisr on CVRP-100, seconds", ["instances", "one job", "two jobs", "ratio"], rows)


def episodes() -> None:
    run = "--env VRPSD --customers 50 --policy nearest --instances 1000 --scenarios"
    evaluate(f"{run} 1")
    rows = [[f"{1000 * scenarios:,}", *evaluate(f"{run} {scenarios}")] for scenarios in (10, 100)]
    show("nearest on VRPSD-50, run, stored and summed up", ["episodes", "seconds", "peak MB"], rows)


def recheck() -> None:
    import vrpgym

    def seconds(suite: str, share: float) -> float:
        began = time.perf_counter()
        vrpgym.evaluate(
            policies="pretrained", suite=suite, instances=64, scenarios=2, recheck=share
        )
        return time.perf_counter() - began

    rows = []
    for suite in ("cvrp20", "cvrp100", "vrpsd100", "dvrp50"):
        without, whole = (min(seconds(suite, share) for _ in range(3)) for share in (0, 1))
        rows.append([suite, whole, 100 * (1 - without / whole)])
    show("A network's run, and the checker's share of it", ["suite", "seconds", "%"], rows)


if __name__ == "__main__":
    run_parts(workers, episodes, recheck)
