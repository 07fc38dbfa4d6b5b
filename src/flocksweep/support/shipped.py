"""Where the workflow and its studies are: in the checkout, or inside the installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "pipeline" if (_PACKAGE / "pipeline" / "Snakefile").is_file() else _PACKAGE.parents[1]
SNAKEFILE = ROOT / "Snakefile"
STARTER = ROOT / "workflow" / "starter.yaml"
EXAMPLES = ROOT / "workflow" / "examples"
PROFILES = ROOT / "workflow" / "profiles"
DEFAULT_PROFILE = ROOT / "profiles" / "default"  # where Snakemake itself looks


def studies() -> dict[str, Path]:
    """Give the files of the shipped configs, by name."""
    files = [*sorted(ROOT.glob("workflow/studies/*.yaml")), *sorted(EXAMPLES.glob("*.yaml"))]
    return {"thesis": ROOT / "config.yaml"} | {file.stem: file for file in files}


def sources() -> dict[str, Path]:
    """Give the shipped files of each source's figures and claims, by name."""
    return {file.stem: file for file in sorted(ROOT.glob("workflow/sources/*.yaml"))}
