"""The Vicsek model under another name, as a user's own file."""

from dataclasses import replace

from flocksweep.models.vicsek import MODEL as VICSEK

MODEL = replace(VICSEK, name="calm")
