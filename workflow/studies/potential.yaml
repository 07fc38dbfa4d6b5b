# The sweeps of the chapter "Potential model for collective group behaviour". docs/models/potential.md explains the
# model, and why the lengths, starts and ranges here are this project's choice.

title: The social potential model
seed: 5
source: potential  # the figures and claims, from workflow/sources/potential.yaml

studies:
  potential_friction:
    about: How much friction holds a group without alignment together (figures 5.4 to 5.7).
    <<: &long {model: potential, steps: 20000, window: 2000, every: 10, replicates: 10, figures: []}  # to time 1,000
    params: {alignment_strength: 0}
    grid:
      friction: [0, 0.00001, 0.0001, 0.001, 0.01, 0.1]

  potential_drag:
    about: Friction in a group with alignment, measured over the whole run (figure 5.8).
    <<: *long
    window: 20000
    grid: &frictions
      friction: [0.0001, 0.001, 0.01, 0.1]

  potential_drag_end:
    about: The ends of the same runs (figures 5.8 and 5.9).
    <<: *long
    grid: *frictions

  potential_strengths:
    about: The strengths of repulsion and attraction, without alignment (figures 5.10 to 5.14).
    # To time 250, by when a group that holds together has its final size.
    <<: &short {model: potential, steps: 5000, window: 1000, every: 5, replicates: 10, figures: []}
    params: {alignment_strength: 0}
    grid:
      repulsion_strength: [2, 2.5, 3, 3.5, 4]
      attraction_strength: [0.75, 1, 1.25, 1.5]

  potential_decays:
    about: The decay of repulsion and attraction, with and without alignment (figures 5.15 to 5.18, 5.28 to 5.31).
    <<: *short
    params: {start_side: 2}  # from the usual cube, the densest groups with alignment implode
    grid:
      alignment_strength: [0, 0.2]
      repulsion_decay: [0.5, 0.6, 0.7, 0.8]
      attraction_decay: [0.1, 0.15, 0.2, 0.25]

  potential_strength_ratio:
    about: The ratio A/D, with and without alignment (figures 5.32 and 5.39).
    <<: *long
    grid:
      alignment_strength: [0, 0.2]
      attraction_strength: [1, 0.8, 0.625, 0.5, 0.4, 0.25]

  potential_decay_ratio:
    about: The ratio E/B, with and without alignment (figures 5.19, 5.33 and 5.40).
    <<: *long
    grid:
      alignment_strength: [0, 0.2]
      attraction_decay: [0.225, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]

  potential_scale:
    about: Stronger cohesion at a fixed ratio A/D of 4 (figure 5.25).
    <<: *short
    params: {body_length: 1}
    points:
      - {repulsion_strength: 0.2, attraction_strength: 0.05}
      - {repulsion_strength: 0.5, attraction_strength: 0.125}
      - {repulsion_strength: 1, attraction_strength: 0.25}
      - {repulsion_strength: 2, attraction_strength: 0.5}
      - {repulsion_strength: 4, attraction_strength: 1}

  potential_alignment:
    about: The strength of alignment, at both values that the chapter gives for D (figures 5.26 and 5.27).
    <<: *long
    grid:
      alignment_strength: [0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3]
      attraction_strength: [0.5, 1]

  potential_setups:
    about: The five set-ups, the last with both values of D, from time 150 on (figures 5.20 to 5.24, 5.34, 5.35, 5.37).
    <<: *long
    window: 17000
    replicates: 30
    points: &setups
      - {label: Non Align 1, alignment_strength: 0, attraction_strength: 0.5, attraction_decay: 0.1}
      - {label: Non Align 2, alignment_strength: 0, repulsion_decay: 1, attraction_decay: 0.8}
      - {label: Swarm, alignment_strength: 0, attraction_decay: 0.475}
      - {label: Align 1, repulsion_strength: 0.2, attraction_strength: 0.05}
      - {label: Align 2, attraction_strength: 1}
      - {label: "Align 2, D = 0.5", attraction_strength: 0.5}

  potential_setups_in_time:
    about: The same runs over time (figures 5.36 and 5.38).
    model: potential
    points: *setups
    steps: 20000
    timeline: 1000
    every: 10
    replicates: 30
    figures: []

  potential_half_step:
    about: Three of the set-ups again, at half the time step.
    <<: *long
    params: {time_step: 0.025}
    steps: 40000
    window: 34000
    every: 20
    points:
      - {label: Non Align 1, alignment_strength: 0, attraction_strength: 0.5, attraction_decay: 0.1}
      - {label: Align 2, attraction_strength: 1}
      - {label: "Align 2, D = 0.5", attraction_strength: 0.5}
