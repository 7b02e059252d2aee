\ENCODING=ISO-8859-1
\Problem name: 

Minimize
 obj1: 4 bought + 2 lot + 3 crates + x13 - 0.75 x14
Subject To
 c1:  made + bought + lot + 2 crates  = 17.5
 c2:  x5  = 8
 c3:  - made + x6 >= 0
 c4:  - bought + x6 >= 0
 c5:  x7 + x8  = 1
 c6:  - lot + x9 <= 0
 c7:  - x5 + x9 <= 0
 c8:  x10 + x11  = 1
 c9:  - x6 + x9 + x12  = 0
 c10: x14 - x15 - x16  = 0
 c11: x6 - x9 - x15 + x16  = 0
 i1: x7 = 1 -> x6 - made =< 0
 i2: x8 = 1 -> x6 - bought =< 0
 i3: x10 = 1 -> x9 - lot => 0
 i4: x11 = 1 -> x9 - x5 => 0
Bounds
 6 <= lot <= 20
 3 <= crates <= 8
      x5 Free
      x6 Free
 0 <= x7 <= 1
 0 <= x8 <= 1
      x9 Free
 0 <= x10 <= 1
 0 <= x11 <= 1
      x12 Free
      x13 Free
      x14 Free
Binaries
 x7  x8  x10  x11 
Generals
 crates 
Semi-Continuous
 lot  crates 
SOS
 s1: S1 ::  x15 : 1  x16 : 2
Pwl
 p1: x13 = made 0 (0, 0) (4, 2) (4, 7) (9, 9) 3
End
