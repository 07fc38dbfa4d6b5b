# A first study. `flocksweep run` on this file makes its tables, figures and results/report.html.
# Edit it and run it again: only what has changed is redone.

seed: 1                        # the same seed gives the same tables
results: results               # the output folder

studies:
  first_scan:                  # its tables go to results/first_scan/
    about: Which patterns form as inertia grows.
    model: local_attraction    # `flocksweep models` lists the models and their parameters
    params:                    # those that differ from the model's defaults
      n: 50
      box: 20
      heading_noise: 0.2
      blind_angle: 1           # radians
    grid:                      # every combination of these is run
      inertia: {from: 0, to: 6, step: 0.75}  # a range includes its end
      # speed_noise: [0.2, 0.5]              # a list will do too
    steps: 2000
    window: 400                # the last steps, which are measured and classified
    replicates: 8              # runs at each point; raising it runs only the new ones
    figures: [phases, snapshots]  # leave this out to get all that suit the study, and movies

  # A ramp takes one parameter up and down within each run, to look for hysteresis.
  # first_loop:
  #   model: local_attraction
  #   params: {n: 50, box: 20, heading_noise: 0.2, blind_angle: 2}
  #   ramp: {param: attraction, from: 0, to: 6, step: 0.002, bin: 0.5}
  #   warmup: 500
  #   replicates: 8
