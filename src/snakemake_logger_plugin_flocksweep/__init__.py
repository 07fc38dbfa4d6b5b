"""Snakemake finds `--logger flocksweep` by this package's name."""

from flocksweep.terminal.handler import LogHandler

__all__ = ["LogHandler"]
