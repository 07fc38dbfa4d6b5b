# Couzin's zones: the map of collective states, and hysteresis. docs/models/couzin.md explains the model.

title: "Couzin's zones: collective states and memory"
seed: 2002
source: couzin  # the figures and claims, from workflow/sources/couzin.yaml

studies:
  couzin_zones:
    about: Which state forms, over the widths of the zones of orientation and attraction.
    model: couzin
    grid:
      orientation_width: [0, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 12, 14]  # closer where the torus lies
      attraction_width: {from: 0, to: 14, step: 2}
    steps: 5000
    window: 500
    replicates: 12
    figures: [movies]

  couzin_memory:
    about: Hysteresis, as the radius of orientation rises and falls within each run.
    model: couzin
    ramp: {param: orientation_radius, from: 1, to: 4, step: 0.25, hold: 2000}
    window: 500
    replicates: 15
    figures: [phases]
