"""Animals that vary their speed, turn persistently, and keep away from each other and from walls.

It is a starting point for fits to recordings. A step is one frame, and lengths are in the recording's unit.
"""

import flocksweep as fs
from flocksweep.vectors import dot, exp, log, maximum, norm, sqrt, unit


def sense(me, other, p):
    weight = 1 / (1 + (other.distance / p.sight) ** 2) ** 2
    overlap = maximum(1 - other.distance / p.spacing, 0)
    towards = other.offset / maximum(other.distance, 1e-6 * p.spacing)
    return weight, weight * towards, weight * other.velocity, overlap * towards


def wander(value, memory, kick):
    """One step of a value that is drawn back to 0, and whose spread in the long run is that of `kick`."""
    kept = exp(-1 / memory)
    return kept * value + sqrt(1 - kept**2) * kick


def sideways(vector, heading):
    return vector - dot(vector, heading) * heading


def steer(me, sensed, p, random):
    crowd, towards, along, overlap = sensed
    heading = unit(me.velocity)

    pull = (p.attraction * towards + p.alignment_weight * along / p.speed) / maximum(crowd, 1e-12)
    if p.walls:
        pull = pull - p.wall_avoidance * exp(-norm(me.wall) / p.wall_range) * unit(me.wall)
    swerve = wander(me.swerve, p.turn_memory, p.turn_noise * random.normal(size=p.dimensions))
    heading = unit(heading + sideways(pull + swerve, heading))

    usual = p.speed / (1 + p.slowing * crowd)
    haste = log(maximum(norm(me.velocity) / usual, 1e-3))
    speed = usual * exp(wander(haste, p.speed_memory, p.speed_noise * random.normal()))
    return speed * heading - p.repulsion * p.speed * overlap, {"swerve": sideways(swerve, heading)}


def traits(p, rng):
    return {"swerve": p.turn_noise * rng.normal(size=(p.n, p.dimensions))}


PARAMETERS = {
    "speed": fs.parameter(0.1, "v", "median move in a step, of an animal that is alone", gt=0),
    "speed_noise": fs.parameter(0.4, "σ_v", "standard deviation of the logarithm of the speed", ge=0),
    "speed_memory": fs.parameter(5.0, "τ_v", "steps for which a speed lasts", gt=0),
    "slowing": fs.parameter(0.0, "s", "how much each neighbour in sight slows an animal", ge=0),
    "turn_noise": fs.parameter(0.05, "σ_ω", "standard deviation of the random turn in a step, in radians", ge=0),
    "turn_memory": fs.parameter(5.0, "τ_ω", "steps for which a random turn lasts", gt=0),
    "spacing": fs.parameter(1.0, "r", "animals that are nearer than this push each other apart", gt=0),
    "repulsion": fs.parameter(0.3, "k", "the push at no distance, as a share of the speed", ge=0),
    "sight": fs.parameter(2.0, "R", "distance at which a neighbour counts a quarter", gt=0),
    "attraction": fs.parameter(0.03, "c", "turn in a step towards the neighbours", ge=0),
    "alignment_weight": fs.parameter(0.05, "a", "turn in a step towards the neighbours' velocity", ge=0),
    "wall_avoidance": fs.parameter(0.3, "w", "turn in a step away from a wall that is touched", ge=0),
    "wall_range": fs.parameter(1.0, "r_w", "distance over which that turn falls by a factor of e", gt=0),
    **{"n": 50, "box": 25.0, "walls": "round"},
}
MODEL = fs.pair_model(sense, steer, PARAMETERS, traits=traits)
