"""The workflow and the program under a default encoding that lacks η, as on Windows."""

import os
import sys

from flocksweep.support import shipped
from tests.cli.program import flocksweep, output_of

CONFIG = "studies: {scan: {model: vicsek, params: {n: 10}, steps: 20, replicates: 1, about: Noise η, figures: []}}"
ASCII = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}


def test_a_name_that_plain_snakemake_cannot_write_is_refused_with_the_remedy(tmp_path):
    (tmp_path / "my.yaml").write_text(f"title: Noise η\n{CONFIG}", encoding="utf-8")
    command = [sys.executable, "-m", "snakemake", "-s", shipped.SNAKEFILE, "-c1", "--config", "replicates=1"]
    environment = os.environ | ASCII | {"FLOCKSWEEP_CONFIG": "my.yaml", "FLOCKSWEEP_JOB_SERVER": "off"}
    output = output_of(*command, cwd=tmp_path, env=environment, code=1)
    assert "noise-η.html in this system's encoding" in output
    assert "PYTHONUTF8" in output


def test_a_pipe_with_a_legacy_code_page_takes_greek_letters():
    assert "η" in flocksweep("models", "vicsek", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
