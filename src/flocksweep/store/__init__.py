"""Finished runs on disk, each addressed by what decides it. docs/storage.md describes the format."""
