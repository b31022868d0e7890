# A delivery in a 12 x 8 m warehouse with three aisles. People work in the south aisle, and the
# middle one is wet. The robot goes out by the wet aisle, to spare the people, and brings its load
# back by the north aisle, to spare the load.
#
# Metres and radians, in the map frame. Paths are relative to this file.

map: warehouse.yaml            # a Nav2 map
cell_size: 0.5                 # the length of one move
robot:
  radius: 0.22                 # no move comes closer than this to an obstacle
  slip: 0.1                    # the chance of veering to each side in one move
start: [2.25, 1.25, 0.0]       # x, y, yaw

task:                          # any number of stops, in order: pick, drop or visit
  - {action: pick, at: [9.25, 2.75]}
  - {action: drop, at: [2.25, 5.25]}

zones:                         # polygons, or a Nav2 filter mask: {mask: file.yaml}
  slippery:
    polygons: [[[4.5, 2.75], [7.5, 2.75], [7.5, 4.75], [4.5, 4.75]]]
  corridor:
    polygons: [[[4.0, 0.1], [8.0, 0.1], [8.0, 1.75], [4.0, 1.75]]]
  # A zone can also be forbidden, or be driven one way only (0 is east, 1.57 is north):
  # chargers: {keep_out: true, polygons: [[[0.1, 0.6], [1.2, 0.6], [1.2, 2.5], [0.1, 2.5]]]}
  # ramp: {one_way: 1.57, polygons: [[[8.3, 4.8], [10.2, 4.8], [10.2, 5.7], [8.3, 5.7]]]}

objectives:                    # costs per metre, charged where the zone and the load match
  time: {cost: 1}
  damage: {zone: slippery, carrying: true, cost: 10}
  disturbance: {zone: corridor, cost: 5}

# Each context puts the objectives in order, the most important first. The contexts themselves go
# highest rank first: where two of them would pass the robot back and forth, the lower gives way.
contexts:
  - name: caution
    when: {zone: slippery, carrying: true}
    order: [damage, time, disturbance]
    costs: {damage: 15}        # replaces the objective's cost in this context
  - name: worker
    when: {zone: corridor}
    order: [disturbance, time, damage]
  - name: normal               # no `when`: everywhere else
    order: [time, damage, disturbance]
