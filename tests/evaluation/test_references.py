"""The references that gaps are measured to."""

import json
import shutil

import numpy as np
import pytest
import released
from helpers import first_legal, square

import vrpgym


def test_a_stochastic_reference_meets_the_same_scenario():
    results = vrpgym.evaluate(policies=["optimal"], suite="vrpsd10", instances=4)
    assert results["optimal"].gap.interval == (0, 0)
    # On 20 customers a search finds the stored tour, so luck cancels whole. It is 5% of a cost.
    results = vrpgym.evaluate(policies=["sisr"], suite="vrpsd20", instances=3)
    assert np.median(np.abs(results["sisr"].excess)) < 1e-9
    assert len(set(results["sisr"].references[0].ravel())) > 1


def test_a_folder_keeps_the_references_that_it_was_begun_with(tmp_path):
    def run():
        return vrpgym.evaluate(policies=["nearest"], suite="vrpsd20", instances=1, out=tmp_path)

    header = run().header
    del header["references"]
    (tmp_path / "run.json").write_text(json.dumps(header))
    (tmp_path / "episodes.jsonl").unlink()
    assert len({row["reference"] for row in run().rows()}) == 1  # the expected cost
    stored = shutil.copytree(released.RECORD.parent / "run-1", tmp_path / "old")
    assert vrpgym.load_results(stored).groups[0].edition == 1


def test_a_gap_needs_the_same_problem_rounding_and_fleet():
    instance = square(best_known=14, best_known_fleet=1)
    results = vrpgym.evaluate("CVRP", ["nearest", first_legal], instances=[instance])
    assert (results["nearest"].gap.mean, results["first_legal"].with_reference) == (0, 0)
    for env, options in (("VRPSD", {}), ("CVRP", {"rounding": "round"})):
        assert (
            vrpgym.evaluate(env, ["nearest"], instances=[instance], **options)[
                "nearest"
            ].with_reference
            == 0
        )


@pytest.mark.parametrize(
    ("suite", "kind"),
    [
        ("kool50", "reference"),
        ("vrpsd10", "optimum"),
        ("dvrp20", "hindsight"),
        *((f"dsvrp{size}", "hindsight") for size in (20, 50, 100)),
    ],
)
def test_suites_have_stored_references(suite, kind):
    nearest = vrpgym.evaluate(policies=["nearest"], suite=suite, instances=5)["nearest"]
    assert (nearest.reference_kinds, nearest.with_reference) == ({kind}, nearest.clean)
    assert nearest.gap.mean > 0
