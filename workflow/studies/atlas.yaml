# The questions with which Park's thesis closes. docs/atlas.md gives the answers.

title: An atlas of the local attraction model
seed: 2026
source: atlas

studies:
  # How do the patterns depend on d/c together with speed, radius and blind angle?
  speed_2d: &map_2d
    about: Inertia against speed, in 2D.
    model: local_attraction
    params: &flat {heading_noise: 0.2, speed_noise: 0.5, blind_angle: 2}
    grid:
      inertia: &inertias {from: 0.3, to: 10, count: 13, log: true}
      speed: &speeds {from: 0.25, to: 1, count: 3, log: true}
    refine: {times: 4, budget: 1200}
    steps: 5000
    window: 500
    figures: []
  radius_2d:
    <<: *map_2d
    about: Inertia against radius, in 2D.
    grid: {inertia: *inertias, radius: &radii {from: 2, to: 8, count: 3, log: true}}
  blind_2d:
    <<: *map_2d
    about: Inertia against blind angle, in 2D.
    grid: &blind {inertia: {from: 0.25, to: 4.75, step: 0.5}, blind_angle: {from: 0, to: 4, step: 1}}
    refine: {times: 4, budget: 5000}
  speed_3d: &map_3d
    <<: *map_2d
    about: Inertia against speed, in 3D with a pull to the centre of all.
    params: &solid {dimensions: 3, n: 120, centre_pull: 0.16, heading_noise: 0.2, speed_noise: 0.5, blind_angle: 2.5}
    grid: {inertia: *inertias, speed: *speeds}
    steps: 4000
  radius_3d:
    <<: *map_3d
    about: Inertia against radius, in 3D.
    grid: {inertia: *inertias, radius: *radii}
  blind_3d:
    <<: *map_3d
    about: Inertia against blind angle, in 3D.
    grid: *blind

  precise_3d:
    about: The thesis's figure 5.5, with every rate to ±0.05.
    model: local_attraction
    params: *solid
    grid:
      inertia: {from: 0.1, to: 4, step: 0.1}
    steps: 5000
    window: 1000
    replicates: 20
    precision: 0.05
    figures: []

  # Are the mixed outcomes only too short a run?
  long_2d:
    about: Runs a hundred times as long as those of the thesis's figure 3.4.
    model: local_attraction
    params: *flat
    grid: {inertia: [3.0, 3.2, 3.4]}
    steps: 1e6
    timeline: 5000
    window: 500
    replicates: 12
    figures: [timeline]
  long_3d:
    about: Runs a hundred times as long as those of the thesis's figure 5.5.
    model: local_attraction
    params: *solid
    grid: {inertia: [3.0, 3.2, 3.4]}
    steps: 5e5
    timeline: 2500
    window: 500
    replicates: 10
    figures: [timeline]

  # Is the hysteresis a bistability or a lag? `hold` slows the same ramp.
  ramp_fast: &ramp_study
    about: The ramp of the thesis's figure 4.1, four times as fast.
    model: local_attraction
    params: *flat
    grid: {speed_noise: [0, 0.2, 0.5, 0.8]}
    ramp: &ramp {param: attraction, from: 0, to: 6, step: 0.002, hold: 1, bin: 0.2}
    warmup: 500
    window: 200
    replicates: 12
    figures: []
  ramp_thesis: {<<: *ramp_study, about: The ramp at the thesis's rate., ramp: {<<: *ramp, hold: 4}}
  ramp_slow: {<<: *ramp_study, about: The ramp four times as slow., ramp: {<<: *ramp, hold: 16}}
  ramp_slowest: {<<: *ramp_study, about: The ramp 16 times as slow., ramp: {<<: *ramp, hold: 64}}

  # Which published results depend on the convention or on the update order?
  rules_noise_free:
    about: The thesis's figure 3.2 under each convention and update order.
    model: local_attraction
    params: {box: 10, radius: 5}
    points: [{inertia: 1, attraction: 3}, {inertia: 1, attraction: 1}, {inertia: 6, attraction: 1}]
    grid: &rules {convention: [thesis, equations], update: [simultaneous, sequential]}
    steps: 5000
    window: 500
    replicates: 12
    figures: []
  rules_scan: &scan
    model: local_attraction
    params: *flat
    window: 500
    figures: []
    about: The thesis's figure 3.4 under each convention and update order.
    grid: {<<: *rules, inertia: {from: 0.2, to: 5, step: 0.3}}
    steps: 10000
    replicates: 12
  rules_ramp:
    <<: *ramp_study
    about: The thesis's figure 4.1 under each convention and update order.
    grid: {<<: *rules, speed_noise: [0.2, 0.5]}
    ramp: {<<: *ramp, hold: 4}
  rules_origin:
    <<: *scan
    steps: 4000
    about: The thesis's figure 5.2 under each convention and update order.
    params: {dimensions: 3, n: 150, origin_pull: 0.015, heading_noise: 0.15, speed_noise: 0.25, blind_angle: 2}
    grid: {<<: *rules, inertia: [0, 1, 2, 2.8, 3.2, 3.6, 4]}
  rules_centre:
    <<: *scan
    params: *solid
    steps: 4000
    about: The thesis's figure 5.5 under each convention and update order.
    grid: {<<: *rules, inertia: {from: 0.2, to: 5, step: 0.4}}
