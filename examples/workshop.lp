\ A week's plan for a furniture workshop. The squares are prices that fall as more is sold, and
\ the products are goods that sell each other (tables and chairs) or compete (tables and desks).
Maximize
 profit: 31 chairs + 74 tables + 88 desks + 45 shelves - 60 second_shift
   + [ - 4 chairs^2 - 8 tables^2 - 10 desks^2 - 6 shelves^2
       + 4 chairs * tables - 6 tables * desks ] / 2
Subject To
 wood:   2 chairs + 6 tables + 5 desks + 3 shelves <= 80
 hours:  2 chairs + 3 tables + 4 desks + shelves - 20 second_shift <= 40
 seats:  chairs - 2 tables >= 0
Bounds
 chairs <= 15
 tables <= 8
 desks <= 8
 2 <= shelves <= 10
General
 chairs tables desks shelves
Binary
 second_shift
End
