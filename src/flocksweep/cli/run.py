"""`flocksweep run`: the workflow, from anywhere."""

import os
import re
import sys
from argparse import ArgumentParser
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument

from flocksweep.support import shipped
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.files import why_unwritable
from flocksweep.support.system import end_in

PASS_THROUGH = {"allow_interspersed_args": False, "ignore_unknown_options": True}
_PLUGINS = {"slurm": "snakemake_executor_plugin_slurm", "generic": "snakemake_executor_plugin_cluster_generic"}
_SETS_CORES = re.compile(r"--(cores|jobs|profile|workflow-profile|executor)(=.*)?|-[npkqfF]*[cje].*")


def run(
    config: Annotated[str, Argument(help=f"A config file, or a shipped study: {', '.join(shipped.studies())}.")],
    options: Annotated[list[str] | None, Argument(help="Snakemake's options and targets.", show_default=False)] = None,
) -> None:
    """Run a config's studies, to their tables, figures and report.

    Whatever follows the config goes to Snakemake:

    \b
      --cores 2               by default, all of them
      -n                      show the plan, and run nothing
      --config replicates=4   a quick look
      -d FOLDER               work there
      --profile slurm         on a cluster; or generic, or your own folder
      --unlock                after a run was killed
    """
    # Not --configfile, since Snakemake's own parser fails on UTF-16 and names no line for a tab.
    environment = os.environ | {"FLOCKSWEEP_CONFIG": str(config_file(config).absolute())}
    environment.setdefault("PYTHONUTF8", "1")  # Snakemake writes its lock files in Python's default encoding
    arguments = snakemake_options(options or [])
    _refuse_what_snakemake_would_crash_on(arguments)
    end_in([sys.executable, "-P", "-m", "snakemake", *arguments], environment)


def _refuse_what_snakemake_would_crash_on(arguments: list[str]) -> None:
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--directory", "-d", nargs="?", default=".")
    parser.add_argument("--config", "-C", nargs="*", default=[])
    known, _ = parser.parse_known_args(arguments)
    if obstacle := why_unwritable(Path(known.directory or ".").absolute()):
        raise InputError(f"cannot work in this folder, since {obstacle}; choose another with -d")
    for setting in known.config:
        if not re.match(r"[a-zA-Z_][\w-]+=", setting):
            raise InputError(f"--config takes KEY=VALUE, as in replicates=4, not '{setting}'; targets go before it")


def config_file(config: str) -> Path:
    """Give the file that a config's name stands for: the user's own, or else a shipped one."""
    if config.startswith("-"):
        raise InputError(f"the config comes before Snakemake's options, as in: flocksweep run my.yaml {config} ...")
    if Path(config).is_file():
        return Path(config)
    if config.lower() in shipped.studies():
        return shipped.studies()[config.lower()]
    if Path(config).is_dir():
        raise InputError(f"{config} is a folder; name a config file, or write one with `flocksweep init`")
    nearby = sorted(str(file) for ending in ("yaml", "yml") for file in Path(config).parent.glob(f"*.{ending}"))
    raise InputError(
        f"there is no file or shipped study '{config}'; {did_you_mean(config, [*nearby, *shipped.studies()])}"
    )


def _is_own_profile(name: str) -> bool:
    """Whether Snakemake finds one of this name: here, or among the user's or the site's."""
    from snakemake.cli import get_profile_dir

    return get_profile_dir(name) is not None


def _profile(name: str) -> str:
    """A shipped profile's folder. The user's own, and names that only Snakemake may know, come back unchanged."""
    if name not in _PLUGINS or _is_own_profile(name):
        return name
    if find_spec(_PLUGINS[name]) is None:
        raise InputError(f"--profile {name} needs a plugin: pip install {_PLUGINS[name].replace('_', '-')}")
    return str(shipped.PROFILES / name)


def snakemake_options(given: list[str]) -> list[str]:
    """Give Snakemake's arguments. Ours come first, so that the user's overrule them and none takes a target."""
    options = ["--snakefile", str(shipped.SNAKEFILE)]
    if not Path("profiles", "default").is_dir():  # where Snakemake finds the user's own
        options += ["--workflow-profile", str(shipped.DEFAULT_PROFILE)]
    sets_cores = any(_SETS_CORES.fullmatch(word) for word in given)
    if not sets_cores and not os.environ.get("SNAKEMAKE_PROFILE"):
        options += ["--cores", "all"]
    for word in given:
        if word.startswith("--profile="):
            options += ["--profile", _profile(word.removeprefix("--profile="))]
        elif options[-1] == "--profile":
            options.append(_profile(word))
        else:
            options.append(word)
    return options
