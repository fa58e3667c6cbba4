\ The workshop again. It makes only complete pieces, and tables need a lathe that costs 300 a week to hire.
Maximize
 profit: 30 chairs + 50 tables + 20 shelves - 300 lathe
Subject To
 timber:    2 chairs + 5 tables + 3 shelves <= 190
 joinery:   2 chairs + 2 tables + 1 shelves <= 100
 finishing: 1 chairs + 2 tables + 1 shelves <= 90
 hire:      tables - 45 lathe <= 0
General
 chairs tables shelves
Binary
 lathe
End
