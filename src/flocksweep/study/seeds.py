"""Which random stream a run gets."""

from flocksweep.engine.parameters import Parameters
from flocksweep.support.hashing import digest


def stream_key(seed: int, model: str, params: Parameters, replicate: int) -> int:
    """63 bits that depend on nothing else. Defaults are left out, so that a new parameter changes no old result."""
    return int(digest(seed, model, params.changed(), replicate), 16) >> 1
