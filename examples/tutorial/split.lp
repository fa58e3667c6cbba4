\ Split 40 orders between two weeks, so that each of five machines has as even a load as possible.
Minimize
 imbalance: over1 + under1 + over2 + under2 + over3 + under3 + over4 + under4 + over5 + under5
Subject To
 machine1: 31 x1 + 76 x2 + 70 x3 + 17 x4 + 48 x5 + 78 x6 + 61 x7 + 81 x8 + 75 x9 + 9 x10
    + 78 x11 + 2 x12 + 61 x13 + 34 x14 + 71 x15 + 30 x16 + 25 x17 + 92 x18 + 61 x19 + 70 x20
    + 71 x21 + 61 x22 + 51 x23 + 82 x24 + 20 x25 + 30 x26 + 82 x27 + 20 x28 + 67 x29 + 50 x30
    + 95 x31 + 2 x32 + 86 x33 + 9 x34 + 21 x35 + 98 x36 + 76 x37 + 6 x38 + 39 x39 + 4 x40 - over1 + under1 = 1020
 machine2: 35 x1 + 61 x2 + 77 x3 + 93 x4 + 50 x5 + 92 x6 + 55 x7 + 51 x8 + 94 x9 + 74 x10
    + 57 x11 + 18 x12 + 47 x13 + 13 x14 + 5 x15 + 18 x16 + 64 x17 + 28 x18 + 34 x19 + 87 x20
    + 56 x21 + 81 x22 + 39 x23 + 54 x24 + 65 x25 + 50 x26 + 74 x27 + 45 x28 + 69 x29 + 75 x30
    + 53 x31 + 75 x32 + 30 x33 + 44 x34 + 88 x35 + 4 x36 + 36 x37 + 78 x38 + 86 x39 + 90 x40 - over2 + under2 = 1122
 machine3: 21 x1 + 90 x2 + 42 x3 + 70 x4 + 74 x5 + 73 x6 + 14 x7 + 92 x8 + 84 x9 + 28 x10
    + 82 x11 + 74 x12 + 35 x13 + 37 x14 + 16 x15 + 9 x16 + 62 x17 + 82 x18 + 62 x19 + 12 x20
    + 45 x21 + 9 x22 + 53 x23 + 20 x24 + 3 x25 + 38 x26 + 55 x27 + 99 x28 + 54 x29 + 16 x30
    + 6 x31 + 78 x32 + 79 x33 + 98 x34 + 6 x35 + 49 x36 + 92 x37 + 76 x38 + 43 x39 + 71 x40 - over3 + under3 = 1024
 machine4: 36 x1 + 65 x2 + 31 x3 + 5 x4 + 40 x5 + 1 x6 + 10 x7 + 14 x8 + 77 x9 + 69 x10
    + 5 x11 + 26 x12 + 53 x13 + 38 x14 + 79 x15 + 34 x16 + 20 x17 + 89 x18 + 6 x19 + 44 x20
    + 41 x21 + 47 x22 + 18 x23 + 49 x24 + 49 x25 + 59 x26 + 67 x27 + 50 x28 + 83 x29 + 77 x30
    + 88 x31 + 72 x32 + 14 x33 + 80 x34 + 65 x35 + 35 x36 + 56 x37 + 82 x38 + 93 x39 + 92 x40 - over4 + under4 = 979
 machine5: 31 x1 + 39 x2 + 56 x3 + 34 x4 + 67 x5 + 39 x6 + 71 x7 + 44 x8 + 2 x9 + 54 x10
    + 75 x11 + 41 x12 + 3 x13 + 49 x14 + 79 x15 + 76 x16 + 81 x17 + 18 x18 + 8 x19 + 82 x20
    + 81 x21 + 43 x22 + 60 x23 + 46 x24 + 87 x25 + 46 x26 + 78 x27 + 91 x28 + 36 x29 + 95 x30
    + 63 x31 + 3 x32 + 76 x33 + 8 x34 + 87 x35 + 3 x36 + 48 x37 + 33 x38 + 81 x39 + 59 x40 - over5 + under5 = 1036
General
 over1 under1 over2 under2 over3 under3 over4 under4 over5 under5
Binary
 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13 x14 x15 x16 x17 x18 x19 x20
 x21 x22 x23 x24 x25 x26 x27 x28 x29 x30 x31 x32 x33 x34 x35 x36 x37 x38 x39 x40
End
