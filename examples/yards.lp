\ Two shipyards build tugs and barges from one stock of steel.
Maximize
 gain: 90 tugs_north + 80 barges_north + 70 tugs_south + 60 barges_south
Subject To
 welding_north: 3 tugs_north + barges_north <= 12
 slipway_north: 2 tugs_north + barges_north <= 10
 welding_south: 3 tugs_south + 2 barges_south <= 15
 slipway_south: tugs_south + barges_south <= 4
 steel: 8 tugs_north + 6 barges_north + 7 tugs_south + 5 barges_south <= 75
End
