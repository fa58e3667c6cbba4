\ Choose which depots to open, and serve each town from exactly one of them, at least cost.
Minimize
 cost: 510 open_harbour + 460 open_airport + 350 open_junction + 460 open_quarry + 620 open_market
    + 480 open_mill + 226 harbour_ash + 62 harbour_birch + 213 harbour_cedar + 127 harbour_elm
    + 145 harbour_fir + 144 harbour_hazel + 55 harbour_larch + 173 harbour_maple + 104 harbour_oak
    + 81 harbour_pine + 46 harbour_rowan + 100 harbour_yew + 260 airport_ash + 159 airport_birch
    + 219 airport_cedar + 120 airport_elm + 72 airport_fir + 78 airport_hazel + 153 airport_larch
    + 213 airport_maple + 159 airport_oak + 63 airport_pine + 20 airport_rowan + 224 airport_yew
    + 157 junction_ash + 126 junction_birch + 147 junction_cedar + 19 junction_elm + 120 junction_fir
    + 86 junction_hazel + 139 junction_larch + 131 junction_maple + 96 junction_oak + 22 junction_pine
    + 58 junction_rowan + 186 junction_yew + 160 quarry_ash + 85 quarry_birch + 180 quarry_cedar
    + 191 quarry_elm + 226 quarry_fir + 216 quarry_hazel + 120 quarry_larch + 103 quarry_maple
    + 33 quarry_oak + 125 quarry_pine + 126 quarry_rowan + 112 quarry_yew + 182 market_ash
    + 66 market_birch + 196 market_cedar + 195 market_elm + 223 market_fir + 217 market_hazel
    + 100 market_larch + 122 market_maple + 47 market_oak + 127 market_pine + 120 market_rowan
    + 85 market_yew + 270 mill_ash + 41 mill_birch + 256 mill_cedar + 213 mill_elm + 200 mill_fir
    + 211 mill_hazel + 24 mill_larch + 199 mill_maple + 116 mill_oak + 133 mill_pine + 91 mill_rowan
    + 43 mill_yew
Subject To
 serve_ash: harbour_ash + airport_ash + junction_ash + quarry_ash + market_ash + mill_ash = 1
 serve_birch: harbour_birch + airport_birch + junction_birch + quarry_birch + market_birch + mill_birch = 1
 serve_cedar: harbour_cedar + airport_cedar + junction_cedar + quarry_cedar + market_cedar + mill_cedar = 1
 serve_elm: harbour_elm + airport_elm + junction_elm + quarry_elm + market_elm + mill_elm = 1
 serve_fir: harbour_fir + airport_fir + junction_fir + quarry_fir + market_fir + mill_fir = 1
 serve_hazel: harbour_hazel + airport_hazel + junction_hazel + quarry_hazel + market_hazel + mill_hazel = 1
 serve_larch: harbour_larch + airport_larch + junction_larch + quarry_larch + market_larch + mill_larch = 1
 serve_maple: harbour_maple + airport_maple + junction_maple + quarry_maple + market_maple + mill_maple = 1
 serve_oak: harbour_oak + airport_oak + junction_oak + quarry_oak + market_oak + mill_oak = 1
 serve_pine: harbour_pine + airport_pine + junction_pine + quarry_pine + market_pine + mill_pine = 1
 serve_rowan: harbour_rowan + airport_rowan + junction_rowan + quarry_rowan + market_rowan + mill_rowan = 1
 serve_yew: harbour_yew + airport_yew + junction_yew + quarry_yew + market_yew + mill_yew = 1
 capacity_harbour: 33 harbour_ash + 29 harbour_birch + 25 harbour_cedar + 36 harbour_elm + 22 harbour_fir
    + 26 harbour_hazel + 30 harbour_larch + 26 harbour_maple + 23 harbour_oak + 21 harbour_pine
    + 19 harbour_rowan + 37 harbour_yew - 80 open_harbour <= 0
 capacity_airport: 33 airport_ash + 29 airport_birch + 25 airport_cedar + 36 airport_elm + 22 airport_fir
    + 26 airport_hazel + 30 airport_larch + 26 airport_maple + 23 airport_oak + 21 airport_pine
    + 19 airport_rowan + 37 airport_yew - 80 open_airport <= 0
 capacity_junction: 33 junction_ash + 29 junction_birch + 25 junction_cedar + 36 junction_elm
    + 22 junction_fir + 26 junction_hazel + 30 junction_larch + 26 junction_maple + 23 junction_oak
    + 21 junction_pine + 19 junction_rowan + 37 junction_yew - 70 open_junction <= 0
 capacity_quarry: 33 quarry_ash + 29 quarry_birch + 25 quarry_cedar + 36 quarry_elm + 22 quarry_fir
    + 26 quarry_hazel + 30 quarry_larch + 26 quarry_maple + 23 quarry_oak + 21 quarry_pine
    + 19 quarry_rowan + 37 quarry_yew - 95 open_quarry <= 0
 capacity_market: 33 market_ash + 29 market_birch + 25 market_cedar + 36 market_elm + 22 market_fir
    + 26 market_hazel + 30 market_larch + 26 market_maple + 23 market_oak + 21 market_pine
    + 19 market_rowan + 37 market_yew - 110 open_market <= 0
 capacity_mill: 33 mill_ash + 29 mill_birch + 25 mill_cedar + 36 mill_elm + 22 mill_fir + 26 mill_hazel
    + 30 mill_larch + 26 mill_maple + 23 mill_oak + 21 mill_pine + 19 mill_rowan + 37 mill_yew
    - 95 open_mill <= 0
Binary
 open_harbour open_airport open_junction open_quarry open_market open_mill
 harbour_ash harbour_birch harbour_cedar harbour_elm harbour_fir harbour_hazel
 harbour_larch harbour_maple harbour_oak harbour_pine harbour_rowan harbour_yew
 airport_ash airport_birch airport_cedar airport_elm airport_fir airport_hazel
 airport_larch airport_maple airport_oak airport_pine airport_rowan airport_yew
 junction_ash junction_birch junction_cedar junction_elm junction_fir junction_hazel
 junction_larch junction_maple junction_oak junction_pine junction_rowan junction_yew
 quarry_ash quarry_birch quarry_cedar quarry_elm quarry_fir quarry_hazel
 quarry_larch quarry_maple quarry_oak quarry_pine quarry_rowan quarry_yew
 market_ash market_birch market_cedar market_elm market_fir market_hazel
 market_larch market_maple market_oak market_pine market_rowan market_yew
 mill_ash mill_birch mill_cedar mill_elm mill_fir mill_hazel
 mill_larch mill_maple mill_oak mill_pine mill_rowan mill_yew
End
