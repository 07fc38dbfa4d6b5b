"""Self-propelled masses in a Morse potential, U = C·exp(−r/ℓ) − exp(−r) (D'Orsogna et al. 2006)."""

import flocksweep as fs
from flocksweep.vectors import dot, exp, unit


def sense(me, other, p):
    push = p.repulsion / p.repulsion_range * exp(-other.distance / p.repulsion_range)
    return (exp(-other.distance) - push) * unit(other.offset)


def steer(me, force, p, random):
    drive = (p.propulsion - p.friction * dot(me.velocity, me.velocity)) * me.velocity
    return me.velocity + p.time_step * (drive + force)


PARAMETERS = {
    "n": 100,
    "start_side": 1.0,
    "propulsion": fs.parameter(1.5, "α", "gain of speed", ge=0),
    "friction": fs.parameter(0.5, "β", "loss with the cube of the speed", ge=0),
    "repulsion": fs.parameter(0.5, "C", "height of the repulsion, over the attraction's", ge=0),
    "repulsion_range": fs.parameter(0.1, "l", "range of the repulsion, over the attraction's", gt=0),
    "time_step": 0.005,
}
MODEL = fs.pair_model(sense, steer, PARAMETERS)
