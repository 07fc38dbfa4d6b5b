# Strömbom 2011, "Collective motion from local attraction": figures 2 to 6, and the statements in its text.

title: "Strömbom 2011: collective motion from local attraction"
seed: 283
source: strombom

studies:
  three_phases:
    about: Swarm, mill and aligned group without noise or a blind angle (figure 2).
    model: local_attraction
    params: {n: 100, box: 10, radius: 5, update: sequential}
    points: [{inertia: 1, attraction: 3}, {inertia: 1, attraction: 1}, {inertia: 6, attraction: 1}]
    steps: 5000
    window: 500
    replicates: 10
    figures: [movies]

  phase_plane:
    about: The plane of inertia and attraction at four speeds, against the analytic limits (figure 3).
    model: local_attraction
    params: {n: 50, box: 10, radius: 4, update: sequential}
    grid:
      inertia: {from: 0.1, to: 1.1, step: 0.1}
      attraction: {from: 0.1, to: 1.1, step: 0.1}
      speed: [0.25, 0.5, 1, 2]
    steps: 5000
    window: 250
    replicates: 10
    figures: []

  noisy_mill:
    about: A mill under growing noise (figure 4a). The paper gives no inertia; 1 is this project's choice.
    model: local_attraction
    params: {n: 80, box: 10, radius: 4, inertia: 1, update: sequential}
    grid: {heading_noise: [0.05, 0.1, 0.15, 0.2, 0.3, 0.4]}
    steps: 2000
    window: 300
    replicates: 10
    figures: []

  noisy_group:
    about: An aligned group under growing noise (figure 4b). The paper gives no inertia; 6 is this project's choice.
    model: local_attraction
    params: {n: 80, box: 10, radius: 4, inertia: 6, update: sequential}
    grid: {heading_noise: [0, 0.1, 0.5, 1, 1.5, 2]}
    steps: 5000
    window: 300
    replicates: 10
    figures: []

  chains:
    about: Patterns as inertia grows, with noise and a blind angle (figures 5 and 6).
    model: local_attraction
    params: &noisy {heading_noise: 0.2, speed_noise: 0.5, blind_angle: 2}
    grid: {inertia: {from: 0, to: 4, step: 0.1}}
    steps: 10000
    window: 1000
    replicates: 100
    figures: [movies]

  strong_speed_noise:
    about: Whether chains still form at twice the speed noise.
    model: local_attraction
    params: {<<: *noisy, speed_noise: 1}
    grid: {inertia: {from: 2, to: 3.2, step: 0.2}}
    steps: 10000
    replicates: 20
    figures: [phases]

  rare_updates:
    about: Short steps, with neighbours heeded one step in ten. The paper gives no inertia, so it is scanned.
    model: local_attraction
    params: {<<: *noisy, update_probability: 0.1, speed: 0.025}
    grid: {inertia: {from: 3, to: 7, step: 1}}
    steps: 60000
    window: 8000
    every: 10
    replicates: 12
    figures: [phases]

  with_alignment:
    about: Whether a small alignment term suppresses chains.
    model: local_attraction
    params: {<<: *noisy, inertia: 3}
    grid: {alignment_weight: [0, 0.05, 0.1, 0.2, 0.3, 0.5]}
    steps: 10000
    replicates: 40
    figures: [phases]
