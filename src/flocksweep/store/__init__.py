"""Finished runs on disk, each addressed by what decides it. docs/reruns.md describes the format."""
