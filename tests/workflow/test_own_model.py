import re

from flocksweep import shipped


def test_the_manual_s_own_model_runs_in_the_workflow(project):
    page = (shipped.ROOT / "docs" / "adding-a-model.md").read_text()
    for name, language in ("shy.py", "python"), ("my.yaml", "yaml"):
        (project.folder / name).write_text(re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1])
    project.run()
    apart = project.table("keeping_apart").groupby("shyness")["neighbour_distance"]
    assert apart.min()[2] > apart.max()[0]
    assert (project.results / "figures" / "keeping_apart_measures.pdf").exists()
