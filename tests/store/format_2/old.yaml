seed: 7
studies:
  scan: {model: vicsek, params: {n: 8}, grid: {noise: [0.5, 3]}, steps: 60, window: 10, replicates: 2, figures: []}
  own: {model: drift.py, grid: {speed: [0.1, 0.5], n: [6, 7]}, steps: 20, replicates: 1, figures: []}
  edge:
    model: vicsek
    params: {n: 8, box: 1}
    grid: {noise: [0, 6]}
    refine: {times: 1, jumps: {alignment: 0.1}}
    steps: 30
    replicates: 1
    figures: []
  hunt: {model: chase_escape, steps: 10, replicates: 1, figures: []}
claims:
  - {source: me, figure: "1", says: Alignment is a fraction, study: scan, of: alignment, at_most: 1}
