# The studies of Park's thesis on the local attraction model, at their published size.
# To write your own, copy one of them, or start from `flocksweep init`. docs/studies.md lists every key.

title: "Park's thesis: collective motion in 3D, and hysteresis"
seed: 2011
results: results          # the output folder
replicates_per_job: auto  # 1 gives every replicate its own job
source: thesis            # add the thesis's figures and claims, from workflow/sources/thesis.yaml

studies:
  inertia_scan:
    about: Which patterns form as inertia grows, with noise and a blind angle (figures 3.3 and 3.4).
    model: local_attraction
    params: {n: 100, box: 40, radius: 4, speed: 0.5, attraction: 1, heading_noise: 0.2, speed_noise: 0.5, blind_angle: 2}
    grid:
      inertia: {from: 0, to: 4, step: 0.1}  # a range includes its end; a list will do too
    steps: 10000
    window: 1000                            # the last steps, which are measured and classified
    replicates: 100
    figures: [phases, snapshots, movies]    # leave this out to get all that suit the study

  memory:
    about: Hysteresis, as attraction rises and falls within each run (figure 4.1).
    model: local_attraction
    params: {inertia: 1, heading_noise: 0.2, blind_angle: 2}  # the thesis gives no inertia
    grid:
      speed_noise: [0.2, 0.5]
    ramp: {param: attraction, from: 0, to: 6, step: 0.0005, hold: 1, bin: 0.1}  # up, then down
    warmup: 500
    replicates: 100
    figures: [loop, phases]

  noise_free:
    about: Swarm, mill and aligned group, without noise or a blind angle (figure 3.2).
    model: local_attraction
    params: {n: 100, box: 10, radius: 5, update: sequential}
    points:                                 # for what is no product of axes
      - {inertia: 1, attraction: 3}
      - {inertia: 1, attraction: 1}
      - {inertia: 5, attraction: 1}         # the thesis's value, exactly the limit R / 2δ
      - {inertia: 6, attraction: 1}
    steps: 5000
    window: 500
    replicates: 12
    figures: [movies]

  origin_pull:
    about: Three dimensions, held together by a pull to the origin (figure 5.2).
    model: local_attraction
    params: {dimensions: 3, n: 150, origin_pull: 0.015, heading_noise: 0.15, speed_noise: 0.25, blind_angle: 2}
    grid:
      inertia: [0, 2.8, 3.2]
    steps: 5000
    window: 500
    replicates: 20
    figures: []

  cycle:
    about: The pattern over time under a pull to the origin, where the thesis saw a cycle (figure 5.3).
    model: local_attraction
    params: {dimensions: 3, n: 120, origin_pull: 0.015, heading_noise: 0.15, speed_noise: 0.25, blind_angle: 2}
    grid:
      inertia: [3.1, 3.2, 3.4, 3.6]
    steps: 10000
    timeline: 50                            # a row for every 50 steps
    replicates: 12
    figures: [timeline]

  centre_pull:
    about: Three dimensions, held together by a pull to the centre of all (figures 5.4 and 5.5).
    model: local_attraction
    params: {dimensions: 3, n: 120, centre_pull: 0.16, heading_noise: 0.2, speed_noise: 0.5, blind_angle: 2.5}
    grid:
      inertia: {from: 0.1, to: 4, step: 0.1}
    steps: 5000                             # the thesis gives no length
    window: 1000
    replicates: 20
    figures: [movies]
