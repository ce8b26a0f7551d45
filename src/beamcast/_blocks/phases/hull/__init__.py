"""Bounds for phase-only weights whose cost is linear in the elements. Each element may be anywhere in the convex hull
of its allowed phases.

`reach` looks at each user alone. `dual` weighs the users that have a sector: for pulls g_k, and v = G^H g,

    least amplitude <= sum_n sigma_n(v_n) / sum_k min(g_k . a_k, g_k . b_k)

where sigma_n is the support function of element n's hull, and a_k and b_k are the sector's rays. A limit's
pull adds its radius times |g| to the first sum.
"""
