"""The conic bound's solver: a semidefinite program on several matrices, whose constraints its caller writes.

    primal   min z_0   subject to  Y_j >= 0,  z >= 0,  sum_j <A_ij, Y_j> + a_i . z - b_i  in a cone
    dual     max b . y   subject to  S_j = -sum_i y_i A_ij >= 0,  e_0 - sum_i y_i a_i >= 0,  y in the dual cone

Y_j stands for (x_j, s)(x_j, s)^H, for a beam x_j and a scale s. Each A_ij is a sum of a few terms u u^H, from one list
of vectors; a dense semidefinite matrix may stand in a vector's place. A cone is zero, a half line, or a second-order
cone. The first constraints are always the same: the budget sum |x_j|^2 <= z_0, and each corner s^2 = 1, or s^2 = z_0
in the homogeneous form.

A primal-dual interior-point method solves the pair. It keeps the dual feasible, so it can stop at any iterate.
"""
