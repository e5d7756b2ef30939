"""The backward information filter of one series, and the two forward passes that complete it.

Most states stay as they are, or are lags of the state before them. The r others are the heads:
x[t + 1] = S x[t] + E (T x[t] + η), where S only copies, E puts the heads in their places, and η has
the diagonal variance W. The data from time t + 1 on give x[t + 1] the precision J. With K = E' J S
and the heads' own block J_h = E' J E, a step back in time is

    Λ = (I + J_h W)⁻¹ (K + J_h T),    G = T − W Λ,    J ← S' J S + K' G + T' Λ + z' z / h.

Given all the data and x[t], the next heads have mean G x[t] and variance W (I + J_h W)⁻¹. A step
takes O(r m²) operations. W may be zero, and a diffuse start is simply a precision of zero.

Each row has two more columns after those of the states. The first is for a state that is always 1,
and so carries the data and the intercepts. The second is a probe of random signs. It estimates the
growth of rounding errors: the sum over the heads, at all times, of the variance times the size of
the terms that made the precision.

The kernels are compiled for each r, which they learn from the type of their argument `heads`.
"""
