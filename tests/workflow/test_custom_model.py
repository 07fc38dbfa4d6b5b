import re

from tests.docs.examples import DOCS, blocks_of


def test_the_manual_s_own_model_runs_in_the_workflow_and_its_mistakes_are_told(project):
    blocks = list(blocks_of(DOCS / "adding-a-model.md"))
    code = next(block.text for block in blocks if block.file_name == "knn.py")
    config = next(block.text for block in blocks if block.kind == "yaml")
    (project.folder / "my.yaml").write_text(config + "    refine: {times: 1, jumps: {alignment: 0.3}}\n")
    late_mistake = "    flock.positions += flock.velocities * (1 if flock.step < 50 else p.sped)\n"
    (project.folder / "knn.py").write_text(code.replace("    flock.positions += flock.velocities\n", late_mistake))
    output = project.run(fails=True)
    assert re.search(r"Error: order: 12 of 12 runs failed.* noise=0.5 .*knn.py, line 11: .*mean 'speed'", output)
    assert len(output.splitlines()) < 20
    assert "12 stored runs of order failed with an error" in project.tabulate("order", fails=True)

    (project.folder / "knn.py").write_text(code)
    output = project.run()
    alignment = project.table("order").groupby("noise")["alignment"].mean()
    assert len(alignment) > 3
    assert alignment.is_monotonic_decreasing
    assert (project.results / "figures" / "order_measures.pdf").exists()
    assert re.search(r"at most 20 runs.*order: the commonest at .*Open results/report.html", output, re.DOTALL)
    assert len(output.splitlines()) < 15
    assert "Nothing to be done" in project.run()
