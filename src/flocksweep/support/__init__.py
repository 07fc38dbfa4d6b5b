"""Plumbing that knows nothing of flocks: files, text, hashes and checked settings."""
