"""Recorded tracks of real animals, given the same measures and labels as simulations."""

from flocksweep.tracks.read import read_tracks
from flocksweep.tracks.timeline import classify_tracks

__all__ = ["classify_tracks", "read_tracks"]
