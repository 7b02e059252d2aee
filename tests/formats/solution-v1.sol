# Objective value = 21
x 3
y 1
