"""The sum over every way in which next year's old seedlings could have come about.

Of y survivors, j were seen as new seedlings (out of n), k were old (out of D) and u were new but overlooked:

    ways = sum over j + k + u = y of  C(n, j) C(D, k) theta^k m^u / u!

which is the coefficient of z^y in (1 + z)^n (1 + theta z)^D exp(m z). The derivatives of log(ways) by
log(theta) and log(m) are the expected k and u, so every routine here returns those three things.

Few survivors are summed term by term. For many, the number of terms grows as y^2, so the coefficient is read
from the generating function instead, at a cost that does not depend on the counts.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from plotdb.methods.arrays import Floats

Integers = NDArray[np.int64]

MOST_ENUMERATED = 30
# From this variance on, the saddlepoint series gives log(ways) to 3e-4, and better as the variance grows.
_SERIES_VARIANCE = 16.0
# Below it, a sum over 33 points of the circle confuses y only with y +- 33, eight standard deviations away.
_ANGLES = 2 * np.pi * np.arange(1, 17)[:, None] / 33
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)


class Ways:
    """log(ways) summed over quadrats, which are grouped into cells that share one value of m."""

    def __init__(self, new: Integers, old: Integers, survivors: Integers, cell: Integers) -> None:
        rows, repeats = np.unique(np.stack([new, old, survivors, cell]), axis=1, return_counts=True)
        few, many = (rows[2] > 0) & (rows[2] <= MOST_ENUMERATED), rows[2] > MOST_ENUMERATED
        # With no survivors there is one way, whose log is 0: those rows need no work.
        self._groups = [
            (kind(*rows[:, chosen]), rows[3, chosen], repeats[chosen].astype(float))
            for kind, chosen in ((_Enumeration, few), (_Inversion, many))
            if chosen.any()
        ]

    def __call__(self, log_theta: float, log_m: Floats) -> tuple[float, float, Floats]:
        """The total log(ways), the expected survivors that were old, and by cell those overlooked."""
        total, were_old, overlooked = 0.0, 0.0, np.zeros(len(log_m))
        for evaluate, cell, repeats in self._groups:
            log_ways, k, u = evaluate(log_theta, log_m)
            total += log_ways @ repeats
            were_old += k @ repeats
            overlooked += np.bincount(cell, u * repeats, len(log_m))
        return total, were_old, overlooked


class _Enumeration:
    """The sum itself, term by term in u.

    Each term is m^u / u!, which a cell's quadrats share, times a sum over k, which like counts share.
    """

    def __init__(self, new: Integers, old: Integers, survivors: Integers, cell: Integers) -> None:
        row, seen = np.nonzero(np.arange(MOST_ENUMERATED + 1) <= np.minimum(survivors, new + old)[:, None])
        self._starts = np.flatnonzero(seen == 0)
        u = survivors[row] - seen
        self._term_u = u.astype(float)
        (self._cell, self._u), self._outer = np.unique([cell[row], u], axis=1, return_inverse=True)
        self._log_u_factorial = gammaln(self._u + 1)
        shared, self._inner = np.unique([new[row], old[row], seen], axis=1, return_inverse=True)
        n, d, seen = shared[:, :, None]
        self._k = np.arange(min(old.max(), survivors.max()) + 1.0)
        self._choices = np.exp(_log_choose(n, seen - self._k) + _log_choose(d, self._k))

    def __call__(self, log_theta: float, log_m: Floats) -> tuple[Floats, Floats, Floats]:
        powers = np.exp(self._k * log_theta)
        outer = np.exp(self._u * log_m[self._cell] - self._log_u_factorial)[self._outer]
        terms = outer * (self._choices @ powers)[self._inner]
        times_k = outer * (self._choices @ (powers * self._k))[self._inner]
        ways, k, u = (np.add.reduceat(each, self._starts) for each in (terms, times_k, terms * self._term_u))
        return np.log(ways), k / ways, u / ways


def _log_choose(n: Floats, k: Floats) -> Floats:
    """Minus infinity outside 0 <= k <= n, where gammaln meets a pole."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


class _Inversion:
    """For any z > 0, ways = (1 + z)^n (1 + theta z)^D exp(m z) z^-y P(Y = y), where

        Y = Binomial(n, p) + Binomial(D, q) + Poisson(m z),  p = z / (1 + z),  q = theta z / (1 + theta z).

    Choosing z so that Y has mean y puts P(Y = y) at the peak of its distribution, where it cannot underflow.
    """

    def __init__(self, new: Integers, old: Integers, survivors: Integers, cell: Integers) -> None:
        self._counts, self._cell = np.array([new, old, survivors], dtype=float), cell

    def __call__(self, log_theta: float, log_m: Floats) -> tuple[Floats, Floats, Floats]:
        n, d, y = self._counts
        theta, m = np.exp(log_theta), np.exp(log_m)[self._cell]
        z = _saddlepoint(n, d, y, theta, m)
        p, q, mean = z / (1 + z), theta * z / (1 + theta * z), m * z
        log_p, k, u, variance = _series(n, p, d, q, mean)
        narrow = np.flatnonzero(variance < _SERIES_VARIANCE)
        if narrow.size:
            log_p[narrow], k[narrow], u[narrow] = _fourier(*(v[narrow] for v in (n, p, d, q, mean, y)))
        return log_p + n * np.log1p(z) + d * np.log1p(theta * z) + mean - y * np.log(z), k, u


def _saddlepoint(n: Floats, d: Floats, y: Floats, theta: float, m: Floats) -> Floats:
    """The z at which Y has mean y. The mean is concave in z, so Newton's steps from below never overshoot."""
    # Start from the root of a quadratic that pools both binomials, which bounds the mean from above.
    slope = n + d * theta
    bend = slope / np.maximum(n + d, 1)
    b = slope + m - y * bend
    root = np.sqrt(b * b + 4 * m * bend * y)
    z = np.where(b > 0, 2 * y / (b + root), (root - b) / np.maximum(2 * m * bend, 1e-300))
    for _ in range(100):
        dying_new, dying_old = 1 / (1 + z), 1 / (1 + theta * z)
        from_new, from_old = n * dying_new, d * theta * dying_old
        shortfall = y - z * (from_new + from_old + m)
        z = z + shortfall / (from_new * dying_new + from_old * dying_old + m)
        if not (shortfall > 1e-5 * y).any():
            break
    return z


def _series(
    n: Floats, p: Floats, d: Floats, q: Floats, mean: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """log P(Y = y) = -log(2 pi c2) / 2 + c4 / (8 c2^2) - 5 c3^2 / (24 c2^3), for Y's cumulants c.

    This is the saddlepoint series of Daniels (1954). Also returns the expected k and u, and the variance c2.
    """
    of_new, of_old = _binomial_cumulants(n, p), _binomial_cumulants(d, q)
    c2, c3, c4, c5 = (a + b + mean for a, b in zip(of_new, of_old, strict=True))
    inverse = 1 / c2
    by_c4 = inverse * inverse / 8
    by_c3 = -10 / 3 * c3 * by_c4 * inverse
    by_c2 = -(0.5 + 2 * c4 * by_c4 + 1.5 * c3 * by_c3) * inverse
    # A rise in theta or m moves its own cumulants, and all of them through the saddlepoint.
    shift = (by_c2 * c3 + by_c3 * c4 + by_c4 * c5) * inverse
    k = d * q + by_c2 * of_old[1] + by_c3 * of_old[2] + by_c4 * of_old[3] - shift * of_old[0]
    u = mean * (1 + by_c2 + by_c3 + by_c4 - shift)
    return c4 * by_c4 + c3 * by_c3 / 2 - np.log(2 * np.pi * c2) / 2, k, u, c2


def _binomial_cumulants(n: Floats, p: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The second to the fifth."""
    spread = p * (1 - p)
    second = n * spread
    third = second * (1 - 2 * p)
    return second, third, second * (1 - 6 * spread), third * (1 - 12 * spread)


def _fourier(
    n: Floats, p: Floats, d: Floats, q: Floats, mean: Floats, y: Floats
) -> tuple[Floats, Floats, Floats]:
    """P(Y = y) as the mean of E[exp(it(Y - y))] over evenly spaced angles t; half of them mirror the rest."""
    new_re, new_im = 1 + p * (_COS - 1), p * _SIN
    old_re, old_im = 1 + q * (_COS - 1), q * _SIN
    old_square = old_re * old_re + old_im * old_im
    size = np.exp(
        n / 2 * np.log(new_re * new_re + new_im * new_im) + d / 2 * np.log(old_square) + mean * (_COS - 1)
    )
    phase = n * np.arctan2(new_im, new_re) + d * np.arctan2(old_im, old_re) + mean * _SIN - y * _ANGLES
    re, im = size * np.cos(phase), size * np.sin(phase)
    total = 0.5 + re.sum(axis=0)
    # E[u | y] needs P(Y = y - 1); E[k | y] needs the same with one old seedling fewer.
    before = re * _COS - im * _SIN
    one_fewer = ((1 - q) * before + q * re) / old_square
    k, u = d * q * (0.5 + one_fewer.sum(axis=0)), mean * (0.5 + before.sum(axis=0))
    return np.log(total / (len(_ANGLES) + 0.5)), k / total, u / total
