"""Snakemake finds `--logger flocksweep` by this name. It imports every plugin at each start, so this one is thin."""

import logging

from snakemake_interface_logger_plugins.base import LogHandlerBase


class LogHandler(LogHandlerBase):
    writes_to_stream, writes_to_file, needs_rulegraph = True, False, False
    has_filter = has_formatter = False  # so Snakemake's own apply, and --quiet holds

    def __post_init__(self) -> None:
        from flocksweep.workflow.display import Display

        if not hasattr(self, "filters"):  # version 1 of the interface leaves this to the plugin
            logging.Handler.__init__(self)
        self._display = Display(self.common_settings)

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._display.take(record, self.format(record) or "")
        except Exception:
            self.handleError(record)

    def close(self) -> None:
        self._display.stop()
        super().close()
