\* Source Pyomo model name=unknown *\

min 
cost:
+3 ONE_VAR_CONSTANT
+1 bill(1)
+1.1 bill(2)
+1 spare(1)

s.t.

c_l_need_:
+1 spare(1)
+1 spare(2)
+1 use(1)
+1 use(2)
>= 27

c_e_curve(1)_SOS2_constraint(1)_:
+1 use(1)
+5 curve(1)_SOS2_y(0)
-10 curve(1)_SOS2_y(2)
-20 curve(1)_SOS2_y(3)
-30 curve(1)_SOS2_y(4)
= 0

c_e_curve(1)_SOS2_constraint(2)_:
+1 bill(1)
+4 curve(1)_SOS2_y(0)
-50 curve(1)_SOS2_y(2)
-70 curve(1)_SOS2_y(3)
-130 curve(1)_SOS2_y(4)
= 0

c_e_curve(1)_SOS2_constraint(3)_:
+1 curve(1)_SOS2_y(0)
+1 curve(1)_SOS2_y(1)
+1 curve(1)_SOS2_y(2)
+1 curve(1)_SOS2_y(3)
+1 curve(1)_SOS2_y(4)
= 1

c_e_curve(2)_SOS2_constraint(1)_:
+1 use(2)
+5 curve(2)_SOS2_y(0)
-10 curve(2)_SOS2_y(2)
-20 curve(2)_SOS2_y(3)
-30 curve(2)_SOS2_y(4)
= 0

c_e_curve(2)_SOS2_constraint(2)_:
+1 bill(2)
+4 curve(2)_SOS2_y(0)
-50 curve(2)_SOS2_y(2)
-70 curve(2)_SOS2_y(3)
-130 curve(2)_SOS2_y(4)
= 0

c_e_curve(2)_SOS2_constraint(3)_:
+1 curve(2)_SOS2_y(0)
+1 curve(2)_SOS2_y(1)
+1 curve(2)_SOS2_y(2)
+1 curve(2)_SOS2_y(3)
+1 curve(2)_SOS2_y(4)
= 1

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   -inf <= bill(1) <= +inf
   -inf <= bill(2) <= +inf
   0 <= spare(1) <= 3
   0 <= spare(2) <= 3
   -5 <= use(1) <= 30
   -5 <= use(2) <= 30
   0 <= curve(1)_SOS2_y(0) <= +inf
   0 <= curve(1)_SOS2_y(1) <= +inf
   0 <= curve(1)_SOS2_y(2) <= +inf
   0 <= curve(1)_SOS2_y(3) <= +inf
   0 <= curve(1)_SOS2_y(4) <= +inf
   0 <= curve(2)_SOS2_y(0) <= +inf
   0 <= curve(2)_SOS2_y(1) <= +inf
   0 <= curve(2)_SOS2_y(2) <= +inf
   0 <= curve(2)_SOS2_y(3) <= +inf
   0 <= curve(2)_SOS2_y(4) <= +inf
SOS

either: S1::
  spare(1):1
  spare(2):2

curve(1)_SOS2_sosconstraint: S2::
  curve(1)_SOS2_y(0):1
  curve(1)_SOS2_y(1):2
  curve(1)_SOS2_y(2):3
  curve(1)_SOS2_y(3):4
  curve(1)_SOS2_y(4):5

curve(2)_SOS2_sosconstraint: S2::
  curve(2)_SOS2_y(0):1
  curve(2)_SOS2_y(1):2
  curve(2)_SOS2_y(2):3
  curve(2)_SOS2_y(3):4
  curve(2)_SOS2_y(4):5

end
