* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1    
 E  c1      
 E  c2      
 G  c3      
 G  c4      
 E  c5      
 L  c6      
 L  c7      
 E  c8      
 E  c9      
 E  c10     
 E  c11     
 L  i1      
 L  i2      
 G  i3      
 G  i4      
COLUMNS
    made      c1                              1
    made      c3                             -1
    made      i1                             -1
    bought    obj1                            4
    bought    c1                              1
    bought    c4                             -1
    bought    i2                             -1
    lot       obj1                            2
    lot       c1                              1
    lot       c6                             -1
    lot       i3                             -1
    MARK0000  'MARKER'                 'INTORG'
    crates    obj1                            3
    crates    c1                              2
    MARK0001  'MARKER'                 'INTEND'
    x5        c2                              1
    x5        c7                             -1
    x5        i4                             -1
    x6        c3                              1
    x6        c4                              1
    x6        c9                             -1
    x6        c11                             1
    x6        i1                              1
    x6        i2                              1
    MARK0002  'MARKER'                 'INTORG'
    x7        c5                              1
    x8        c5                              1
    MARK0003  'MARKER'                 'INTEND'
    x9        c6                              1
    x9        c7                              1
    x9        c9                              1
    x9        c11                            -1
    x9        i3                              1
    x9        i4                              1
    MARK0004  'MARKER'                 'INTORG'
    x10       c8                              1
    x11       c8                              1
    MARK0005  'MARKER'                 'INTEND'
    x12       c9                              1
    x13       obj1                            1
    x14       obj1                        -0.75
    x14       c10                             1
    x15       c10                            -1
    x15       c11                            -1
    x16       c10                            -1
    x16       c11                             1
RHS
    rhs       c1                           17.5
    rhs       c2                              8
    rhs       c5                              1
    rhs       c8                              1
BOUNDS
 SC bnd       lot                            20
 LO bnd       lot                             6
 SC bnd       crates                          8
 LO bnd       crates                          3
 FR bnd       x5      
 FR bnd       x6      
 BV bnd       x7      
 BV bnd       x8      
 FR bnd       x9      
 BV bnd       x10     
 BV bnd       x11     
 FR bnd       x12     
 FR bnd       x13     
 FR bnd       x14     
SOS
 S1 s1
    x15                             1
    x16                             2
INDICATORS
 IF i1        x7                              1
 IF i2        x8                              1
 IF i3        x10                             1
 IF i4        x11                             1
PWLNAM
 p1       x13      made                           0                       3
PWLCON
 p1                             0                       0
 p1                             4                       2
 p1                             4                       7
 p1                             9                       9
ENDATA
