"""What can be set in a chase. The source gives no values, so every default is this project's, in metres and seconds."""

from flocksweep.engine.parameters import Parameters, parameter

_MOST_OF_A_KIND = 10_000  # every pair is visited in every step


class ChaseEscape(Parameters):
    chasers: int = parameter(3, "N_c", "number of chasers", ge=1, le=_MOST_OF_A_KIND)
    escapers: int = parameter(1, "N_e", "number of escapers", ge=1, le=_MOST_OF_A_KIND)
    chaser_speed: float = parameter(6.0, "v_c", "top speed of a chaser", gt=0)
    escaper_speed: float = parameter(8.0, "v_e", "top speed of an escaper", gt=0)
    acceleration: float = parameter(6.0, "a_max", "top acceleration of both kinds", gt=0)
    relaxation_time: float = parameter(0.5, "τ", "time over which a velocity nears the preferred one", gt=0)
    arena_radius: float = parameter(150.0, "r_a", "radius at which the soft wall begins", gt=0)
    wall_width: float = parameter(5.0, "r_wall", "depth over which the wall reaches its full strength", gt=0)
    capture_distance: float = parameter(1.0, "r_cd", "reach of a chaser, and of collision avoidance", gt=0)
    prediction_time: float = parameter(3.0, "τ_pred", "how far ahead a chaser predicts its prey", ge=0)
    chaser_repulsion: float = parameter(0.5, "C_inter", "weight of the repulsion between chasers", ge=0)
    repulsion_range: float = parameter(300.0, "r_inter", "chasers repel when nearer than this", gt=0)
    sensing_range: float = parameter(120.0, "r_sense", "an escaper senses chasers nearer than this", gt=0)
    panic_threshold: float = parameter(0.7, "p_thresh", "panic above which an escaper zigzags; 1 is never", ge=0, le=1)
    zigzag_distance: float = parameter(40.0, "r_zigzag", "shortest leg of a zigzag, and its room from the wall", gt=0)
    chase_friction: float = parameter(1.0, "C′_f", "weight of a chaser's matching its prey's velocity", ge=0)
    pack_friction: float = parameter(1.0, "C″_f", "weight of a chaser's matching other chasers' velocities", ge=0)
    escape_friction: float = parameter(1.0, "C‴_f", "weight of an escaper's matching the chasers' velocities", ge=0)
    time_step: float = parameter(0.05, "Δt", "length of a step in time", at_start=True, gt=0)

    @property
    def n(self) -> int:
        return self.chasers + self.escapers

    @property
    def dimensions(self) -> int:
        return 2
