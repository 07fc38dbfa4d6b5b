# The figures and statements of Park's thesis, on the studies of config.yaml.
# docs/figures.md and docs/claims.md explain the keys.

figures:
  thesis_3_1:
    title: What a particle sees in two dimensions
    caption: Neighbours lie within the radius R, but not in the blind wedge of full angle β behind. Drawn for β = 2.
    panels: [{kind: vision, study: inertia_scan}]

  thesis_3_2:
    title: Three patterns without noise or a blind angle
    caption: >-
      N = 100, L = 10, R = 5, δ = 0.5, sequential update. The thesis shows the aligned group at d = 5, which is exactly
      the limit d/c = R/2δ; no group forms there in 5,000 steps, so d = 6 is shown.
    each: {kind: snapshot, study: noise_free}
    panels:
      - {title: swarm, where: pattern == 'swarm' and attraction == 3}
      - {title: undirected mill, where: pattern == 'mill' and inertia == 1 and attraction == 1}
      - {title: aligned group, where: pattern == 'aligned_group' and inertia == 6}

  thesis_3_3:
    title: Patterns with noise and a blind angle
    caption: N = 100, L = 40, R = 4, δ = 0.5, c = 1, e = 0.2, η = 0.5, β = 2. Rods show the headings.
    columns: 2
    each: {kind: snapshot, study: inertia_scan, trails: 3}
    panels:
      - {title: directed mill, where: inertia == 1.5 and pattern == 'mill' and directedness > 0.5}
      - {title: "chain, no crossing", where: inertia == 2.6 and pattern == 'rotating_chain' and crossings == 0}
      - {title: figure of eight, where: inertia == 3.2 and pattern == 'figure_of_eight'}
      - {title: "chain, two crossings", where: inertia == 3.0 and pattern == 'rotating_chain' and crossings == 2}

  thesis_3_4:
    title: Alignment against inertia
    caption: >-
      The share of the runs whose alignment, averaged over the last 1,000 of 10,000 steps, falls in each bin of 0.025.
      Markers stand at the median alignment of each pattern that the classifier found in at least 5% of the runs.
    panels: [{kind: density, study: inertia_scan, x: inertia, branches: true}]

  thesis_4_1:
    title: Hysteresis as attraction rises and falls
    caption: >-
      The share of the runs whose alignment, averaged over 0.1 of c, falls in each bin of 0.025. Attraction goes from 0
      to 6 and back by 0.0005 a step, at d = 1.
    panels: [{kind: density, study: memory, x: attraction, by: [speed_noise, leg]}]

  thesis_5_1:
    title: What a particle sees in three dimensions
    caption: Neighbours lie within a sphere of radius R, but not in the blind cone of full angle β. Drawn for β = 2.
    panels: [{kind: vision, study: origin_pull}]

  thesis_5_2:
    title: Patterns in 3D with a pull to the origin
    caption: N = 150, o = 0.015, c = 1, e = 0.15, η = 0.25, β = 2. Each group is seen face-on, and edge-on in the inset.
    each: {kind: snapshot, study: origin_pull, trails: 3}
    panels:
      - {title: swarm, where: inertia == 0 and pattern == 'swarm'}
      - {title: torus, where: inertia == 2.8 and pattern == 'mill'}
      - {title: rotating chain, where: inertia == 3.2 and pattern == 'rotating_chain'}

  thesis_5_3:
    title: A cycle of patterns within one run
    caption: >-
      N = 120, d = 3.2, and otherwise as figure 5.2. (a)–(e) Five moments of one cycle. (f) The classifier's label over
      time in each replicate.
    columns: 3
    each: {kind: snapshot, study: cycle, where: inertia == 3.2, trails: 3}
    panels:
      - {title: compact, stage: 1}
      - {title: small torus, stage: 2}
      - {title: wide torus, stage: 3}
      - {title: twisted, stage: 4}
      - {title: dissolved, stage: 5}
      - {title: labels over time, kind: timeline}

  thesis_5_4:
    title: Patterns in 3D with a pull to the centre of all
    caption: >-
      N = 120, m = 0.16, c = 1, e = 0.2, η = 0.5, β = 2.5. The thesis shows (a) at d = 0.5, (b) at 2.9 and the rest at
      3.1; here each comes from the range in which the thesis reports it.
    each: {kind: snapshot, study: centre_pull, trails: 3}
    panels:
      - {title: short line, where: inertia <= 0.5 and pattern == 'short_line'}
      - {title: torus, where: 2.7 <= inertia <= 2.9 and pattern == 'mill'}
      - {title: long line, where: 3 <= inertia <= 3.5 and pattern == 'long_line'}
      - {title: fixed rotating chain, where: 3 <= inertia <= 3.4 and pattern == 'rotating_chain'}
      - {title: figure of eight, where: 3 <= inertia <= 3.4 and pattern == 'figure_of_eight'}

  thesis_5_5:
    title: Appearance rates in 3D with a pull to the centre of all
    caption: >-
      Lines: our runs, with 95% Wilson intervals where a pattern occurred. Hollow markers: the thesis's percentages,
      of 20 runs each. Its torus is the classifier's mill. In (b) the patterns stand side by side at each value.
    columns: 1
    each: {kind: rates, study: centre_pull, x: inertia, published: true}
    panels:
      - {title: the whole range, published: false}
      - {title: where the patterns mix, where: 2.8 <= inertia <= 3.6}

# A boundary read off a heat map is allowed 0.2 of inertia (two grid steps), or 0.5 of attraction where the thesis
# gives it to the nearest half. "Is seen" means in at least half of the runs, and "sometimes" in at least 1%.
claims:
  - {source: &park Park, figure: "3.2", study: noise_free, says: A swarm forms at d = 1 and c = 3,
     where: attraction == 3, pattern: swarm, at_least: 0.5}
  - {source: *park, figure: "3.2", study: noise_free, says: An undirected mill forms at d = 1 and c = 1,
     where: inertia == 1 and attraction == 1, of: pattern == 'mill' and directedness < 0.5, at_least: 0.5}
  - {source: *park, figure: "3.2", study: noise_free, says: An aligned group forms at d = 5 and c = 1,
     where: inertia == 5, pattern: aligned_group, at_least: 0.5}

  - {source: &both Park and Strömbom, figure: "3.3", study: inertia_scan, says: A directed mill sometimes forms at d = 1.5,
     where: inertia == 1.5, of: pattern == 'mill' and directedness > 0.9, at_least: 0.01}
  - {source: *both, figure: "3.3", study: inertia_scan, says: A chain with no crossing sometimes forms at d = 2.6,
     where: inertia == 2.6, of: pattern == 'rotating_chain' and crossings == 0, at_least: 0.01}
  - {source: *both, figure: "3.3", study: inertia_scan, says: A figure of eight sometimes forms at d = 3.2,
     where: inertia == 3.2, pattern: figure_of_eight, at_least: 0.01}
  - {source: *both, figure: "3.3", study: inertia_scan, says: A chain with two crossings sometimes forms at d = 3.0,
     where: inertia == 3.0, of: pattern == 'rotating_chain' and crossings == 2, at_least: 0.01}

  - {source: *both, figure: "3.4", study: inertia_scan, says: Aligned groups form below d = 0.7,
     statistic: last, along: inertia, pattern: aligned_group, published: 0.7, tolerance: 0.2}
  - {source: *both, figure: "3.4", study: inertia_scan, says: Mills are usual from d = 0.7,
     statistic: first, along: inertia, pattern: mill, published: 0.7, tolerance: 0.2}
  - {source: *both, figure: "3.4", study: inertia_scan, says: Mills are usual up to d = 2.6,
     statistic: last, along: inertia, pattern: mill, published: 2.6, tolerance: 0.2}
  - {source: *both, figure: "3.4", study: inertia_scan, says: Eights sometimes form between d = 1.7 and 2.6,
     where: 1.7 < inertia < 2.6, pattern: figure_of_eight, at_least: 0.01}
  - {source: *both, figure: "3.4", study: inertia_scan, says: The eight is the commonest pattern between d = 2.6 and 3.6,
     where: 2.6 < inertia < 3.6, statistic: lead, pattern: figure_of_eight, at_least: 0}
  - {source: *both, figure: "3.4", study: inertia_scan, says: Other chains sometimes form between d = 2.6 and 3.1,
     where: 2.6 < inertia < 3.1, pattern: rotating_chain, at_least: 0.01}
  - {source: *both, figure: "3.4", study: inertia_scan, says: Usually no group forms from d = 3.6,
     where: inertia > 2, statistic: first, along: inertia, pattern: no_group, published: 3.6, tolerance: 0.2}
  - {source: Strömbom, figure: "5", study: inertia_scan, says: A particle in an eight sees about 40% of the others,
     where: 3 <= inertia <= 3.4 and pattern == 'figure_of_eight' and n_groups == 1, of: share_seen,
     published: 0.4, tolerance: 0.05}

  - {source: *park, figure: "4.1", study: memory, says: "Going up at η = 0.2, a mill forms at c = 0.5",
     where: leg == 'up' and speed_noise == 0.2, statistic: first, along: attraction, pattern: mill,
     published: 0.5, tolerance: 0.2}
  - {source: *park, figure: "4.1", study: memory, says: "Going up at η = 0.5, a mill forms at c = 0.5",
     where: leg == 'up' and speed_noise == 0.5, statistic: first, along: attraction, pattern: mill,
     published: 0.5, tolerance: 0.2}
  - {source: *park, figure: "4.1", study: memory, says: "Going up at η = 0.2, the group aligns above c = 3.5",
     where: leg == 'up' and speed_noise == 0.2, statistic: first, along: attraction, of: alignment > 0.5,
     published: 3.5, tolerance: 0.5}
  - {source: *park, figure: "4.1", study: memory, says: "Going up at η = 0.5, the group aligns above c = 3.5",
     where: leg == 'up' and speed_noise == 0.5, statistic: first, along: attraction, of: alignment > 0.5,
     published: 3.5, tolerance: 0.5}
  - {source: *park, figure: "4.1", study: memory, says: "Going down at η = 0.2, it stays aligned until about c = 1",
     where: leg == 'down' and speed_noise == 0.2, statistic: first, along: attraction, of: alignment > 0.5,
     published: 1, tolerance: 0.5}
  - {source: *park, figure: "4.1", study: memory, says: "Going down at η = 0.5, it stays aligned until about c = 2",
     where: leg == 'down' and speed_noise == 0.5, statistic: first, along: attraction, of: alignment > 0.5,
     published: 2, tolerance: 0.5}
  - {source: *park, figure: "4.1", study: memory, says: "Going down at η = 0.5, some groups become eights",
     where: leg == 'down' and speed_noise == 0.5 and 0.4 < attraction < 2, pattern: figure_of_eight, at_least: 0.01}
  - {source: *park, figure: "4.1", study: memory, says: "Between c = 2 and 3.5, alignment is higher going down than up",
     where: leg == 'down' and 2 < attraction < 3.5, minus: leg == 'up' and 2 < attraction < 3.5, of: alignment,
     at_least: 0}

  - {source: *park, figure: "5.2", study: origin_pull, says: A swarm forms at d = 0,
     where: inertia == 0, pattern: swarm, at_least: 0.5}
  - {source: *park, figure: "5.2", study: origin_pull, says: A torus forms at d = 2.8,
     where: inertia == 2.8, pattern: mill, at_least: 0.5}
  - {source: *park, figure: "5.2", study: origin_pull, says: A rotating chain sometimes forms at d = 3.2,
     where: inertia == 3.2, pattern: rotating_chain, at_least: 0.01}
  - {source: *park, figure: "5.3", study: cycle, says: Some runs between d = 3.1 and 3.6 go round a cycle again and again,
     of: cycles >= 2, at_least: 0.01}

  - {source: *park, figure: "5.5", study: centre_pull, says: Only short lines form below d = 0.5,
     where: inertia < 0.5, pattern: short_line, published: 1, published_runs: 80}
  - {source: *park, figure: "5.5", study: centre_pull, says: Only tori form between d = 0.5 and 2.9,
     where: 0.5 < inertia < 2.9, pattern: mill, published: 1, published_runs: 460}
  - {source: *park, figure: "5.4", study: centre_pull, says: Tori are usual up to d = 2.9,
     statistic: last, along: inertia, pattern: mill, published: 2.9, tolerance: 0.2}
  - {source: *park, figure: "5.5", study: centre_pull, says: Rate of the torus, pattern: mill,
     along: inertia, series: {3.0: 0.25, 3.1: 0, 3.2: 0, 3.3: 0, 3.4: 0, 3.5: 0}, published_runs: 20}
  - {source: *park, figure: "5.5", study: centre_pull, says: Rate of the long line, pattern: long_line,
     along: inertia, series: {3.0: 0.6, 3.1: 0.7, 3.2: 0.7, 3.3: 0.85, 3.4: 0.9, 3.5: 0.2}, published_runs: 20}
  - {source: *park, figure: "5.5", study: centre_pull, says: Rate of the fixed rotating chain, pattern: rotating_chain,
     along: inertia, series: {3.0: 0.1, 3.1: 0.2, 3.2: 0.2, 3.3: 0.1, 3.4: 0.05, 3.5: 0}, published_runs: 20}
  - {source: *park, figure: "5.5", study: centre_pull, says: Rate of the figure of eight, pattern: figure_of_eight,
     along: inertia, series: {3.0: 0.05, 3.1: 0.1, 3.2: 0.1, 3.3: 0.05, 3.4: 0.05, 3.5: 0}, published_runs: 20}
  - {source: *park, figure: "5.5", study: centre_pull, says: Rate of no group, pattern: no_group,
     along: inertia, series: {3.5: 0.8}, published_runs: 20}
