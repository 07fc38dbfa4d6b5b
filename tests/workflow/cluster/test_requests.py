"""How the planner sizes a cluster's jobs."""

import pytest
import yaml

from flocksweep.study.loading import load_config
from flocksweep.workflow.plan import Plan


def planned(folder, **study):
    config = {"results": str(folder), "studies": {"scan": {"model": "local_attraction", **study}}}
    (folder / "my.yaml").write_text(yaml.safe_dump(config))
    plan = Plan(load_config([folder / "my.yaml"]))
    plan.divide(on_cluster=True)
    return plan


def test_a_million_runs_make_jobs_of_minutes(tmp_path):
    plan = planned(tmp_path, grid={"inertia": {"from": 0, "to": 4, "count": 100}}, replicates=10_000)
    blocks = plan.waiting["scan"]
    assert sum(len(block.replicates) * len(block.points) for block in blocks) == 1_000_000
    for block in blocks:
        assert plan.seconds("scan", block) == pytest.approx(300, rel=0.2)
        assert 2 * 300 < 60 * plan.minutes("scan", block.name) < 5 * 300
    assert plan.minutes("scan") < 30  # the examples to replay do not grow with the study


def test_memory_and_time_follow_the_job_s_own_points(tmp_path):
    plan = planned(tmp_path, grid={"n": [100, 100_000]}, steps=100_000, window=500)
    small, large = (f"replicates_0-0_points_{point}-{point}" for point in (0, 1))
    window_mb = 500 * 100_000 * 2 * 16 / 1e6  # positions and headings
    assert plan.memory_mb("scan", small) < window_mb < plan.memory_mb("scan", large) / 2
    assert plan.minutes("scan", large) > 2 * plan.minutes("scan", small)
