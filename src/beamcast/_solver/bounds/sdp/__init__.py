"""The SDP bound: the semidefinite relaxation with a node's argument cuts, and its Lagrangian dual.

With a_k = (conj g_k, 0), e the last unit vector, and Y = [W w; w^H 1] standing for (x, 1)(x, 1)^H:

    primal   min tr W   subject to  Y >= 0,  a_k^H Y a_k >= radius_k^2,  the cuts on c_k = a_k^H Y e
    dual     max sum mu_k radius_k^2 + b.y + lambda   subject to  mu, y >= 0  and
             S = diag(I, 0) - sum mu_k a_k a_k^H - sum Re(v_k a_k e^H) - lambda e e^H >= 0

where the pull v_k sums the normals of user k's cuts, weighted by y. The leading block of S is
Q = I - sum mu_k g_k^H g_k. A primal-dual interior-point method solves the pair. It keeps the dual feasible, so it can
stop at any iterate.
"""
