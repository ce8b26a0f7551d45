"""The moment bound: the second order of the moment hierarchy.

A point of power at most U has g_k(x) = |row_k x|^2 - threshold_k |x|^2 >= 0, with threshold_k = radius_k^2 / U. A node
adds comparisons, g(x) = |u x|^2 - |v x|^2 >= 0. If there is such a point, there are fourth moments with

    Z = E[(x (x) x)(x (x) x)^H] >= 0,    L_k = E[g_k x x^H] >= 0,    E[g_k g_l] >= 0.

Multipliers S_k >= 0 and P >= 0 refute that if  W = sum g_k x^H S_k x + sum P_kl g_k g_l  is negative definite as a form
in x (x) x. `lagrangian` looks for them in single precision, with Z = V V^H of low rank, and `proof` checks them.
"""
