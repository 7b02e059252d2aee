\ENCODING=ISO-8859-1
\Problem name: 

Maximize
 obj1: 5 _early#0 + 2 late#1 + 4 night#2 + 0 _bool#1#3 - 3 x2#9 + x13#12
Subject To
 c1:  _early#0 + late#1 + night#2 <= 17
 c2:  _bool#2#4  = 0
 c3:  _bool#3#5 - _or7#7 <= 0
 c4:  _bool#4#6 - _or7#7 <= 0
 c5:  - _bool#3#5 - _bool#4#6 + _or7#7 <= 0
 c6:  _or7#7  = 1
 c7:  - _early#0 + late#1 + x1#8  = 0
 c8:  x2#9 - x3#10 - x4#11  = 0
 c9:  _early#0 - late#1 - x3#10 + x4#11  = 0
 c10: - late#1 + x13#12 >= 0
 c11: - night#2 + x13#12 >= 0
 c12: x14#13 + x15#14  = 1
 i1: _bool#1#3 = 1 <-> night#2 => 4
 i2: _bool#1#3 = 1 -> _early#0 =< 2
 i3: _bool#2#4 = 1 <-> _early#0  = 9
 i4: _bool#3#5 = 1 <-> late#1 =< 1
 i5: _bool#4#6 = 1 <-> late#1 => 7
 i6: x14#13 = 1 -> x13#12 - late#1 =< 0
 i7: x15#14 = 1 -> x13#12 - night#2 =< 0
Bounds
 0 <= _early#0 <= 9
 0 <= late#1 <= 9
 0 <= night#2 <= 9
 0 <= _bool#1#3 <= 1
 0 <= _bool#2#4 <= 1
 0 <= _bool#3#5 <= 1
 0 <= _bool#4#6 <= 1
 0 <= _or7#7 <= 1
      x1#8 Free
      x2#9 Free
      x13#12 Free
 0 <= x14#13 <= 1
 0 <= x15#14 <= 1
Binaries
 _bool#1#3  _bool#2#4  _bool#3#5  _bool#4#6  _or7#7  x14#13  x15#14 
Generals
 _early#0  late#1  night#2 
SOS
 s1: S1 ::  x3#10 : 1  x4#11 : 2
End
