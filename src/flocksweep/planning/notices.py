"""What the plan tells the user about stored runs that other code made."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from flocksweep.errors import listed
from flocksweep.store.survey import Survey


def _runs(by_study: Counter[str]) -> str:
    return f"{by_study.total():,} stored run{'s' * (by_study.total() > 1)} of {listed(list(by_study))}"


def about_old_runs(surveys: Mapping[str, Survey]) -> Iterator[str]:
    """One line for each cause, however many studies it strikes."""
    kept, redone, lacking = (defaultdict[str, Counter[str]](Counter) for _ in range(3))
    for name, survey in surveys.items():
        for batch, runs in (*survey.kept.items(), *survey.passed_over.items()):
            if not batch.maker:
                cause = f"flocksweep {batch.package_version} made them, in format 1, and its code has changed since"
            elif changes := survey.maker.differences_from(batch.maker):
                cause = f"their code has changed in {listed(changes)}"
            else:
                lacking[listed(sorted(survey.maker.measures.keys() - batch.maker.measures.keys()))][name] += runs
                continue
            (kept if batch in survey.kept else redone)[cause][name] += runs
    for cause, by_study in redone.items():
        yield f"{_runs(by_study)} will be simulated again: {cause}. To use them as they are, set keep_old_runs: true"
    for measures, by_study in lacking.items():
        yield f"{_runs(by_study)} will be simulated again, to measure {measures}"
    for cause, by_study in kept.items():
        yield f"keep_old_runs keeps {_runs(by_study)}, although {cause}"
