"""Active Brownian discs, which gather into a dense cluster although they only repel (Fily and Marchetti 2012)."""

import flocksweep as fs
from flocksweep.vectors import sqrt, unit


def sense(me, other, p):
    return -p.stiffness * (p.radius - other.distance) * unit(other.offset)


def steer(me, force, p, random):
    wobble = sqrt(2 * p.rotational_diffusion * p.time_step) * random.normal(size=p.dimensions)
    return p.speed * me.heading + force, {"heading": unit(me.heading + wobble)}


def traits(p, rng):
    return {"heading": unit(rng.normal(size=(p.n, p.dimensions)))}


PARAMETERS = {
    "stiffness": fs.parameter(30.0, "k", "push for each unit of overlap", ge=0),
    "rotational_diffusion": fs.parameter(0.005, "D", "rate at which the heading diffuses", ge=0),
    "radius": fs.parameter(1.0, "σ", "reach of the push, which is the diameter of a disc"),
    **{"n": 2000, "box": 50.0, "speed": 1.0, "time_step": 0.01},
}
MODEL = fs.pair_model(sense, steer, PARAMETERS, traits=traits)
