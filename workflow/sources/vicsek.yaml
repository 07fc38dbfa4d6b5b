# The figures and statements of section 2 of Scott 2024, on the studies of workflow/studies/vicsek.yaml.

figures:
  vicsek_snapshots:
    title: Order grows from a random start
    caption: >-
      Scott's figure 2, and below it the three cases of figure 3 once settled. N = 500, L = 11.2, v = 0.03; R = 1 and
      η = 0.5 unless stated. Rods show the headings.
    columns: 3
    each: {kind: snapshot, study: vicsek_settled, view: all}
    panels:
      - {title: the start, study: vicsek_ordering, where: label == 'base' and step == 5, moment: 0}
      - {title: patches, study: vicsek_ordering, where: label == 'base' and step == 30}
      - {title: merging, study: vicsek_ordering, where: label == 'base' and step == 150}
      - {title: settled, where: label == 'base'}
      - {title: 'settled, \(R = 0.3\)', where: label == 'short range'}
      - {title: 'settled, \(η = 4\)', where: label == 'strong noise'}

  vicsek_over_time:
    title: Alignment over time
    caption: >-
      Scott's figure 3. N = 500, L = 11.2, v = 0.03. The base case has R = 1 and η = 0.5; short range is R = 0.3, and
      strong noise η = 4. Each point averages five steps. Bands are 95% intervals of the mean.
    each: {kind: curve, study: vicsek_ordering, x: step, hue: label, y_label: &phi 'alignment \(φ\)'}
    panels:
      - {title: one run of each, where: replicate == 0}
      - {title: the mean of all runs, log: x}

  vicsek_noise:
    title: Alignment against noise, at density 4
    caption: >-
      Scott's figure 4, in the steady state. L = 3.1, 5, 10, 31.6 and 50; R = 1, v = 0.03. Bands are 95% intervals of
      the mean. The dashed line is the limit of many particles that are all in range of each other.
    panels:
      - kind: curve
        study: [vicsek_small, vicsek_large]
        x: noise
        hue: n
        y_label: *phi
        lines: &sinc {all in range: "where(noise > 0, sin(noise / 2) / (noise / 2), 1)"}

  vicsek_transition:
    title: Fluctuations about the transition, at density 4
    caption: >-
      Both measures are taken over time within each run, and then averaged. The Binder cumulant is 2/3 in order and 1/3
      in disorder. The largest systems fluctuate more slowly than their window, so their values are rough.
    each: {kind: curve, study: [vicsek_small, vicsek_large], x: noise, hue: n, value_label: \(N\)}
    panels:
      - {title: susceptibility, y: susceptibility, where: noise >= 3, log: y, limits: [0.05, 100], legend: beside}
      - {title: Binder cumulant, y: binder_cumulant, where: noise >= 3, legend: beside}

  vicsek_finite_size:
    title: Finite-size scaling, at density 2 and speed 0.5
    caption: >-
      From an ordered start, in a box of side √(N/2), with moments pooled over the runs. The Binder cumulant of the
      larger system is the higher in order and the lower in disorder, so the curves cross at the transition. Where the
      scaling holds, all sizes collapse onto one curve. L is √N.
    each: {study: vicsek_sizes}
    columns: 3
    panels:
      - {title: alignment, kind: crossing, y: alignment, y_label: *phi}
      - {title: Binder cumulant, kind: crossing}
      - {title: susceptibility, kind: crossing, y: susceptibility}
      - {title: collapse, kind: collapse, y_label: '\(φ\,L^{β/ν}\)'}
      - {title: collapse, kind: collapse, y: binder_cumulant}
      - {title: collapse, kind: collapse, y: susceptibility}

  vicsek_against_density:
    title: Alignment against density
    caption: L = 10, R = 1, v = 0.03, and N from 10 to 800. Bands are 95% intervals of the mean.
    panels:
      - {kind: curve, study: vicsek_density, x: n / box ** 2, x_label: 'density \(N/L^2\)', hue: noise, log: x,
         y_label: *phi}

  vicsek_noise_forms:
    title: Both forms of noise, in two and three dimensions
    caption: >-
      Density 4, R = 1, v = 0.03. The noise η is an angle above and a length below. Dashed lines are the limits with
      everyone in range: sin(η/2)/(η/2) in 2D, and cos²(η/4) in 3D.
    each: {kind: curve, x: noise, hue: n, y_label: *phi, value_label: \(N\)}
    panels:
      - {title: "angular, 2D", study: vicsek_small, where: n >= 100, lines: *sinc}
      - {title: "angular, 3D", study: vicsek_cone, lines: {all in range: cos(noise / 4) ** 2}}
      - {title: "vector, 2D", study: vicsek_vector, where: dimensions == 2}
      - {title: "vector, 3D", study: vicsek_vector, where: dimensions == 3}

  vicsek_travelling_bands:
    title: Bands in a long box
    caption: >-
      Single runs, coloured by heading. N = 4,096 in a periodic box of 128 by 32, and R = 1. All began by heading to the
      right. At v = 0.5 the dense parts are ragged. The speed and noise of (d) were chosen to give bands that span the box.
    each: {kind: snapshot, by: noise}
    panels:
      - {title: \(v\) = 0.5, study: vicsek_bands}
      - {title: \(v\) = 2, study: vicsek_fast_bands}

# The source speaks in words. "Near 1" is read as at least 0.9, and "falls" as a rank
# correlation of at most -0.9. It counts time in seconds and gives no step, so a second is read as one step.
claims:
  - {source: &scott Scott, figure: "3a", study: vicsek_ordering,
     says: "Alignment nears 1 within 30 seconds, read as 30 steps",
     where: label == 'base' and step == 30, of: alignment, at_least: 0.9}
  - {source: *scott, figure: "3a", study: vicsek_settled, says: Alignment settles near 1 at R = 1 and η = 0.5,
     where: label == 'base', of: alignment, at_least: 0.9}
  - {source: *scott, figure: "3b", study: vicsek_ordering, says: Order takes longer to grow at R = 0.3,
     where: label == 'short range' and step <= 300, minus: label == 'base' and step <= 300, of: alignment, at_most: 0}
  - {source: *scott, figure: "3b", study: vicsek_settled, says: Alignment still settles near 1 at R = 0.3,
     where: label == 'short range', of: alignment, at_least: 0.9}
  - {source: *scott, figure: "3c", study: vicsek_settled, says: Alignment settles lower at η = 4,
     where: label == 'strong noise', minus: label == 'base', of: alignment, at_most: 0}
  - {source: *scott, figure: "3c", study: vicsek_settled, says: Alignment fluctuates more at η = 4,
     where: label == 'strong noise', minus: label == 'base', of: susceptibility, at_least: 0}

  - &falls {source: *scott, figure: "4", study: vicsek_small, says: Alignment falls with noise at N = 40, where: n == 40,
     statistic: trend, along: noise, of: alignment, at_most: -0.9, needs: 5}
  - {<<: *falls, says: Alignment falls with noise at N = 100, where: n == 100}
  - {<<: *falls, says: Alignment falls with noise at N = 400, where: n == 400}
  - {<<: *falls, says: "Alignment falls with noise at N = 4,000", where: n == 4000, study: vicsek_large}
  - {<<: *falls, says: "Alignment falls with noise at N = 10,000", where: n == 10000, study: vicsek_large}
