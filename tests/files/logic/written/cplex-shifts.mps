* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1    
 L  c1      
 E  c2      
 L  c3      
 L  c4      
 L  c5      
 E  c6      
 E  c7      
 E  c8      
 E  c9      
 G  c10     
 G  c11     
 E  c12     
 G  i1      
 L  i2      
 E  i3      
 L  i4      
 G  i5      
 L  i6      
 L  i7      
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    early     obj1                           -5
    early     c1                              1
    early     c7                             -1
    early     c9                              1
    early     i2                              1
    early     i3                              1
    late      obj1                           -2
    late      c1                              1
    late      c7                              1
    late      c9                             -1
    late      c10                            -1
    late      i4                              1
    late      i5                              1
    late      i6                             -1
    night     obj1                           -4
    night     c1                              1
    night     c11                            -1
    night     i1                              1
    night     i7                             -1
    _bool#1   obj1      0
    _bool#2   c2                              1
    _bool#3   c3                              1
    _bool#3   c5                             -1
    _bool#4   c4                              1
    _bool#4   c5                             -1
    _or7      c3                             -1
    _or7      c4                             -1
    _or7      c5                              1
    _or7      c6                              1
    MARK0001  'MARKER'                 'INTEND'
    x1        c7                              1
    x2        obj1                            3
    x2        c8                              1
    x3        c8                             -1
    x3        c9                             -1
    x4        c8                             -1
    x4        c9                              1
    x13       obj1                           -1
    x13       c10                             1
    x13       c11                             1
    x13       i6                              1
    x13       i7                              1
    MARK0002  'MARKER'                 'INTORG'
    x14       c12                             1
    x15       c12                             1
    MARK0003  'MARKER'                 'INTEND'
RHS
    rhs       c1                             17
    rhs       c6                              1
    rhs       c12                             1
    rhs       i1                              4
    rhs       i2                              2
    rhs       i3                              9
    rhs       i4                              1
    rhs       i5                              7
BOUNDS
 UP bnd       early                           9
 UP bnd       late                            9
 UP bnd       night                           9
 BV bnd       _bool#1 
 BV bnd       _bool#2 
 BV bnd       _bool#3 
 BV bnd       _bool#4 
 BV bnd       _or7    
 FR bnd       x1      
 FR bnd       x2      
 FR bnd       x13     
 BV bnd       x14     
 BV bnd       x15     
SOS
 S1 s1
    x3                              1
    x4                              2
INDICATORS
 FF i1        _bool#1                         1
 IF i2        _bool#1                         1
 FF i3        _bool#2                         1
 FF i4        _bool#3                         1
 FF i5        _bool#4                         1
 IF i6        x14                             1
 IF i7        x15                             1
ENDATA
