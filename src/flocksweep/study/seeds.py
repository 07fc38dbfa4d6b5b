"""Which random stream a run gets."""

from flocksweep.engine.parameters import Parameters
from flocksweep.support.hashing import digest


def stream_key(seed: int, model: str, params: Parameters, replicate: int) -> int:
    """Return the 63-bit key of a run's random stream, which depends on these arguments alone.

    Parameters at their defaults are left out, so that adding a parameter to a model changes no earlier run.
    """
    return int(digest(seed, model, params.changed(), replicate), 16) >> 1
