\ Open depots and serve four towns, within each depot's capacity.
minimize
 cost: 60 open_a + 45 open_b + 80 open_c
  + 12 a1 + 30 a2 + 22 a3 + 41 a4
  + 35 b1 + 14 b2 + 26 b3 + 19 b4
  + 20 c1 + 25 c2 + 11 c3 + 48 c4
subject to
 town1: a1 + b1 + c1 = 1
 town2: a2 + b2 + c2 = 1
 town3: a3 + b3 + c3 = 1
 town4: a4 + b4 + c4 = 1
 room_a: 4 a1 + 3 a2 + 5 a3 + 2 a4 - 10 open_a <= 0
 room_b: 4 b1 + 3 b2 + 5 b3 + 2 b4 - 8 open_b <= 0
 room_c: 4 c1 + 3 c2 + 5 c3 + 2 c4 - 12 open_c <= 0
binary
 open_a open_b open_c a1 a2 a3 a4 b1 b2 b3 b4 c1 c2 c3 c4
end
