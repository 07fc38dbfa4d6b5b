import logging
from types import SimpleNamespace

import pytest

from flocksweep.workflow.display import Display

SETTINGS = SimpleNamespace(dryrun=False, verbose=False, printshellcmds=False, debug_dag=False, stdout=True)


@pytest.mark.parametrize("printed", ["", "step 100\n"])
def test_a_killed_job_is_told_with_its_run_and_the_scheduler_s_reason_and_log(tmp_path, capsys, printed):
    log = tmp_path / "job.log"
    log.write_text(f"Compiling\nRan 3 of 8; now running noise=2 replicate=1\n{printed}")
    display = Display(SETTINGS)
    for event in (
        {"event": "job_info", "levelno": 20, "rule_msg": "simulate scan", "output": ["a"], "log": [str(log)]},
        {"event": "job_error", "levelno": 40, "rule_msg": "status is: 'OUT_OF_MEMORY'", "log": [str(log), "7.log"]},
    ):
        display.take(logging.makeLogRecord({"jobid": 1, **event}), "")
    said = capsys.readouterr().out
    for words in ("Failed to simulate scan", "OUT_OF_MEMORY", "noise=2 replicate=1", str(log), "7.log", printed):
        assert words in said
