# The figures and statements of Couzin et al. (2002), on the studies of workflow/studies/couzin.yaml. They are known
# here at second hand, mostly from section 2.2 of Park's thesis. Its words are read as: aligned above 0.5, rotating
# above 0.5, and highly parallel above 0.95.

figures:
  couzin_states:
    title: The four states of Couzin's model
    caption: One run of each state, with a zone of attraction 12 wide. The dynamic group has an alignment of 0.5 to 0.95.
    columns: 2
    each: {kind: snapshot, study: couzin_zones, trails: 8}
    panels:
      - title: swarm
        where: attraction_width == 12 and orientation_width == 0 and alignment < 0.5 and rotation < 0.5
      - title: torus
        where: attraction_width == 12 and orientation_width == 1 and rotation > 0.5
      - title: dynamic parallel
        where: attraction_width == 12 and orientation_width <= 4 and 0.5 < alignment < 0.95 and fragmented == 0
      - title: highly parallel
        where: attraction_width == 12 and orientation_width == 10 and alignment > 0.95

  couzin_map:
    title: States over the widths of the two outer zones
    caption: >-
      Means over the last 500 of 5,000 steps. A run is fragmented if it ends in parts that lie beyond each other's outer
      zone. In (d), any other is a torus above a rotation of 0.5, parallel above an alignment of 0.5, and highly so
      above 0.95.
    columns: 2
    each: {kind: map, study: couzin_zones, x: orientation_width, y: attraction_width}
    panels:
      - {title: alignment, value: alignment, value_label: alignment}
      - {title: rotation, value: rotation}
      - {title: fragmentation, value: fragmented == 1, value_label: share of runs}
      - title: commonest state
        kind: phases
        value: >-
          where(fragmented == 1, 'fragmented', where(rotation > 0.5, 'torus',
          where(alignment > 0.95, 'highly parallel', where(alignment > 0.5, 'dynamic parallel', 'swarm'))))

  couzin_hysteresis:
    title: Collective memory as the zone of orientation grows and shrinks
    caption: The radius changes by 0.25 every 2,000 steps, of which the last 500 are measured.
    each: {kind: loop, study: couzin_memory}
    panels: [{y: alignment, y_label: alignment}, {y: rotation}]

claims:
  - &map
    source: Couzin
    figure: map
    study: couzin_zones
    says: With little or no zone of orientation and a wide one of attraction, the group is a swarm
    where: orientation_width == 0 and attraction_width >= 10
    of: alignment < 0.5 and rotation < 0.5 and fragmented == 0
    at_least: 0.5
  - <<: *map
    says: A narrow zone of orientation and a wide one of attraction give a torus
    where: 1 <= orientation_width <= 2 and attraction_width >= 10
    of: rotation > 0.5 and fragmented == 0
  - <<: *map
    says: A wider zone of orientation gives a parallel group
    where: 4 <= orientation_width <= 6 and attraction_width >= 6
    of: alignment > 0.5 and fragmented == 0
  - <<: *map
    says: The widest zones of orientation give a highly parallel group
    where: orientation_width >= 10 and attraction_width >= 6
    of: alignment > 0.95 and fragmented == 0
  - <<: *map
    says: With both zones narrow, the group fragments
    where: orientation_width <= 2 and attraction_width <= 2
    of: fragmented == 1
  - <<: *map
    says: Alignment rises with the width of the zone of orientation
    where: attraction_width >= 6
    of: alignment
    statistic: trend
    along: orientation_width
    at_least: 0.8

  - &switch
    source: Couzin
    figure: hysteresis
    study: couzin_memory
    says: Going up, the torus forms at an orientation radius of 1.5
    where: leg == 'up'
    of: rotation > 0.5
    statistic: first
    along: orientation_radius
    published: 1.5
    tolerance: 0.25  # one step of the ramp
  - <<: *switch
    says: Going up, the torus lasts until 2.5
    statistic: last
    published: 2.5
  - <<: *switch
    says: Going down, the group stays parallel until 1.5
    where: leg == 'down'
    of: alignment > 0.5
  - &leg
    source: Couzin
    figure: hysteresis
    study: couzin_memory
    says: Going down, the torus is bypassed
    where: leg == 'down' and 1.5 <= orientation_radius <= 2.5
    of: rotation > 0.5
    at_most: 0.25
  - <<: *leg
    says: Back at a radius of 1, the group is a swarm again
    where: leg == 'down' and orientation_radius == 1
    of: alignment > 0.5 or rotation > 0.5
  - source: Couzin
    figure: hysteresis
    study: couzin_memory
    says: Between 1.5 and 2.5, the group is more aligned going down than going up
    where: leg == 'down' and 1.5 <= orientation_radius <= 2.5
    minus: leg == 'up' and 1.5 <= orientation_radius <= 2.5
    of: alignment
    at_least: 0
