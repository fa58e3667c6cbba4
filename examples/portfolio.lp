\ Shares of six made-up assets. The objective is half the variance of the yearly return, in squared per cent.
\ portfolio.sweep subtracts the parameter times the expected return.
Minimize
 risk: [ 16 bonds ^ 2 + 49 credit ^ 2 + 144 property ^ 2 + 256 shares ^ 2 + 484 growth ^ 2 + 225 gold ^ 2
       + 28 bonds * credit + 10 bonds * property - 12 bonds * shares - 18 bonds * growth + 12 bonds * gold
       + 50 credit * property + 90 credit * shares + 108 credit * growth
       + 192 property * shares + 212 property * growth + 492 shares * growth - 48 shares * gold ] / 2
Subject To
 budget: bonds + credit + property + shares + growth + gold = 1
 equity: shares + growth <= 0.8
End
