# The Vicsek model: section 2 of Scott 2024, and the usual measures of its transition. See docs/models/vicsek.md.

title: "The Vicsek model: order out of noise"
seed: 1995
source: vicsek  # the figures and claims, from workflow/sources/vicsek.yaml

studies:
  vicsek_ordering:
    about: Alignment over time from a random start (figures 2 and 3).
    model: vicsek
    params: {n: 500, box: 11.2}  # the source gives no box; this one has the density 4 of its figure 4
    points: &three_cases
      - {label: base, radius: 1, noise: 0.5}
      - {label: short range, radius: 0.3, noise: 0.5}
      - {label: strong noise, radius: 1, noise: 4}
    steps: 2000
    timeline: 5
    replicates: 10
    figures: []

  vicsek_settled:
    about: The same runs, measured and classified over their last 500 steps.
    model: vicsek
    params: {n: 500, box: 11.2}
    points: *three_cases
    steps: 2000
    window: 500
    replicates: 40
    figures: [movies]

  vicsek_small:
    about: Alignment against noise at density 4, for the three small sizes (figure 4).
    model: vicsek
    points: [{n: 40, box: 3.1}, {n: 100, box: 5}, {n: 400, box: 10}]
    grid:
      noise: {from: 0, to: 6, step: 0.25}
    steps: 3000
    window: 2000
    every: 4
    replicates: 10
    figures: []

  vicsek_large:
    about: The same for the two large sizes, which need some 3,000 steps to order.
    model: vicsek
    points: [{n: 4000, box: 31.6}, {n: 10000, box: 50}]
    grid:
      noise: [0.5, 1.5, 2.5, 3, 3.5, 3.75, 4, 4.25, 5]
    steps: 6000
    window: 2500
    every: 10
    replicates: 5
    figures: []

  vicsek_sizes:
    about: Finite-size scaling about the transition, with particles fast enough to mix.
    model: vicsek
    params: {density: 2, speed: 0.5}
    grid:
      n: [64, 256, 1024]
      noise: [2.25, 2.5, 2.625, 2.75, 2.875, 3, 3.125, 3.25, 3.375, 3.5, 3.75, 4, 4.25]
    derived: {box: sqrt(n / density)}
    start: ordered
    steps: 20000
    window: 18000
    every: 8
    replicates: 8
    critical_point: {control: noise, size: n}
    figures: []

  vicsek_density:
    about: Alignment against density, in one box.
    model: vicsek
    params: {box: 10}
    grid:
      n: [10, 20, 40, 70, 100, 200, 400, 800]
      noise: [1, 2, 3]
    steps: 3000
    window: 1500
    every: 5
    replicates: 10
    figures: []

  vicsek_cone:
    about: Angular noise in three dimensions, at density 4.
    model: vicsek
    params: {dimensions: 3}
    points: [{n: 108, box: 3}, {n: 500, box: 5}]
    grid:
      noise: {from: 0, to: 6, step: 0.5}
    steps: 1500
    window: 1000
    every: 4
    replicates: 6
    figures: []

  vicsek_vector:
    about: Vector noise in two and three dimensions, at density 4.
    model: vicsek
    params: {noise_form: vector}
    points:
      - {dimensions: 2, n: 100, box: 5}
      - {dimensions: 2, n: 400, box: 10}
      - {dimensions: 3, n: 108, box: 3}
      - {dimensions: 3, n: 500, box: 5}
    grid:
      noise: {from: 0, to: 2.4, step: 0.2}
    steps: 1500
    window: 1000
    every: 4
    replicates: 6
    figures: []

  vicsek_bands:
    about: Dense bands that travel along a long box, below the transition (Chaté et al. 2008).
    model: vicsek
    params: {n: 4096, box: 128, box_y: 32, speed: 0.5}
    grid:
      noise: [1, 2, 2.5]
    start: ordered
    measures: [density_profile]
    steps: 3000
    window: 500
    every: 2
    replicates: 4
    particle_style: {hue: heading}
    figures: [curves, movies]

  vicsek_fast_bands:
    about: The same box with faster particles, whose bands span its width.
    model: vicsek
    params: {n: 4096, box: 128, box_y: 32, speed: 2, noise: 2.3}
    start: ordered
    steps: 6000
    window: 4000
    every: 2
    replicates: 2
    particle_style: {hue: heading}
    figures: [movies]
