* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MIN
ROWS
 N  cost
 G  c_l_need_
 E  c_e_curve(1)_SOS2_constraint(1)_
 E  c_e_curve(1)_SOS2_constraint(2)_
 E  c_e_curve(1)_SOS2_constraint(3)_
 E  c_e_curve(2)_SOS2_constraint(1)_
 E  c_e_curve(2)_SOS2_constraint(2)_
 E  c_e_curve(2)_SOS2_constraint(3)_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     use(1) c_l_need_ 1
     use(1) c_e_curve(1)_SOS2_constraint(1)_ 1
     use(2) c_l_need_ 1
     use(2) c_e_curve(2)_SOS2_constraint(1)_ 1
     bill(1) cost 1
     bill(1) c_e_curve(1)_SOS2_constraint(2)_ 1
     bill(2) cost 1.1000000000000001
     bill(2) c_e_curve(2)_SOS2_constraint(2)_ 1
     spare(1) cost 1
     spare(1) c_l_need_ 1
     spare(2) c_l_need_ 1
     curve(1)_SOS2_y(0) c_e_curve(1)_SOS2_constraint(1)_ 5
     curve(1)_SOS2_y(0) c_e_curve(1)_SOS2_constraint(2)_ 4
     curve(1)_SOS2_y(0) c_e_curve(1)_SOS2_constraint(3)_ 1
     curve(1)_SOS2_y(1) c_e_curve(1)_SOS2_constraint(3)_ 1
     curve(1)_SOS2_y(2) c_e_curve(1)_SOS2_constraint(1)_ -10
     curve(1)_SOS2_y(2) c_e_curve(1)_SOS2_constraint(2)_ -50
     curve(1)_SOS2_y(2) c_e_curve(1)_SOS2_constraint(3)_ 1
     curve(1)_SOS2_y(3) c_e_curve(1)_SOS2_constraint(1)_ -20
     curve(1)_SOS2_y(3) c_e_curve(1)_SOS2_constraint(2)_ -70
     curve(1)_SOS2_y(3) c_e_curve(1)_SOS2_constraint(3)_ 1
     curve(1)_SOS2_y(4) c_e_curve(1)_SOS2_constraint(1)_ -30
     curve(1)_SOS2_y(4) c_e_curve(1)_SOS2_constraint(2)_ -130
     curve(1)_SOS2_y(4) c_e_curve(1)_SOS2_constraint(3)_ 1
     curve(2)_SOS2_y(0) c_e_curve(2)_SOS2_constraint(1)_ 5
     curve(2)_SOS2_y(0) c_e_curve(2)_SOS2_constraint(2)_ 4
     curve(2)_SOS2_y(0) c_e_curve(2)_SOS2_constraint(3)_ 1
     curve(2)_SOS2_y(1) c_e_curve(2)_SOS2_constraint(3)_ 1
     curve(2)_SOS2_y(2) c_e_curve(2)_SOS2_constraint(1)_ -10
     curve(2)_SOS2_y(2) c_e_curve(2)_SOS2_constraint(2)_ -50
     curve(2)_SOS2_y(2) c_e_curve(2)_SOS2_constraint(3)_ 1
     curve(2)_SOS2_y(3) c_e_curve(2)_SOS2_constraint(1)_ -20
     curve(2)_SOS2_y(3) c_e_curve(2)_SOS2_constraint(2)_ -70
     curve(2)_SOS2_y(3) c_e_curve(2)_SOS2_constraint(3)_ 1
     curve(2)_SOS2_y(4) c_e_curve(2)_SOS2_constraint(1)_ -30
     curve(2)_SOS2_y(4) c_e_curve(2)_SOS2_constraint(2)_ -130
     curve(2)_SOS2_y(4) c_e_curve(2)_SOS2_constraint(3)_ 1
     ONE_VAR_CONSTANT cost 3
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_l_need_ 27
     RHS c_e_curve(1)_SOS2_constraint(1)_ 0
     RHS c_e_curve(1)_SOS2_constraint(2)_ 0
     RHS c_e_curve(1)_SOS2_constraint(3)_ 1
     RHS c_e_curve(2)_SOS2_constraint(1)_ 0
     RHS c_e_curve(2)_SOS2_constraint(2)_ 0
     RHS c_e_curve(2)_SOS2_constraint(3)_ 1
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LO BOUND use(1) -5
 UP BOUND use(1) 30
 LO BOUND use(2) -5
 UP BOUND use(2) 30
 FR BOUND bill(1)
 FR BOUND bill(2)
 LO BOUND spare(1) 0
 UP BOUND spare(1) 3
 LO BOUND spare(2) 0
 UP BOUND spare(2) 3
 LO BOUND curve(1)_SOS2_y(0) 0
 LO BOUND curve(1)_SOS2_y(1) 0
 LO BOUND curve(1)_SOS2_y(2) 0
 LO BOUND curve(1)_SOS2_y(3) 0
 LO BOUND curve(1)_SOS2_y(4) 0
 LO BOUND curve(2)_SOS2_y(0) 0
 LO BOUND curve(2)_SOS2_y(1) 0
 LO BOUND curve(2)_SOS2_y(2) 0
 LO BOUND curve(2)_SOS2_y(3) 0
 LO BOUND curve(2)_SOS2_y(4) 0
SOS
 S1 either
    spare(1) 1
    spare(2) 2
SOS
 S2 curve(1)_SOS2_sosconstraint
    curve(1)_SOS2_y(0) 1
    curve(1)_SOS2_y(1) 2
    curve(1)_SOS2_y(2) 3
    curve(1)_SOS2_y(3) 4
    curve(1)_SOS2_y(4) 5
SOS
 S2 curve(2)_SOS2_sosconstraint
    curve(2)_SOS2_y(0) 1
    curve(2)_SOS2_y(1) 2
    curve(2)_SOS2_y(2) 3
    curve(2)_SOS2_y(3) 4
    curve(2)_SOS2_y(4) 5
ENDATA
