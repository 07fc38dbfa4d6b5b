seed: 7
replicates_per_job: 1
studies:
  scan: {model: vicsek, params: {n: 8}, grid: {noise: [0.5, 3]}, steps: 60, window: 10, replicates: 2, figures: []}
  own: {model: calm.py, params: {n: 8}, ramp: {param: noise, from: 0, to: 4, step: 2, hold: 5}, replicates: 1, figures: []}
  hunt: {model: chase_escape, steps: 10, replicates: 1, figures: []}
claims:
  - {source: me, figure: "1", says: Alignment is a fraction, study: scan, of: alignment, at_most: 1}
