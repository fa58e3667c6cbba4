\ A week's production in a workshop, limited by its timber and by the hours of its two benches.
Maximize
 profit: 30 chairs + 50 tables + 20 shelves
Subject To
 timber:    2 chairs + 5 tables + 3 shelves <= 190
 joinery:   2 chairs + 2 tables + 1 shelves <= 100
 finishing: 1 chairs + 2 tables + 1 shelves <= 90
End
