"""What a closed canopy costs a plant, from comparisons of bright and shaded places."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import Flags, Floats


@dataclass(frozen=True)
class Comparison:
    """Performance in the open and in shade, with a test of their difference where one exists."""

    bright: float
    shaded: float
    statistic: float = np.nan
    p_value: float = np.nan

    @property
    def cost(self) -> float:
        """The share lost in shade; NaN unless there was something to lose."""
        return 1 - self.shaded / self.bright if self.bright > 0 else np.nan


@dataclass(frozen=True)
class Ancova:
    """Means at the average initial size, for all plants and for each sex, and each term's (F, p)."""

    overall: Comparison
    by_sex: tuple[Comparison, ...]
    tests: dict[str, tuple[float, float]]
    residual_df: int


def compare_survival(
    bright_alive: int, bright_total: int, shaded_alive: int, shaded_total: int
) -> Comparison:
    """Survival in high and low light, with Pearson's chi-square (1 df, no continuity correction)."""
    if not (bright_total and shaded_total):
        raise NotEstimableError(f"none grew in the {'shade' if bright_total else 'open'}")
    bright, shaded = bright_alive / bright_total, shaded_alive / shaded_total
    pooled = (bright_alive + shaded_alive) / (bright_total + shaded_total)
    variance = pooled * (1 - pooled) * (1 / bright_total + 1 / shaded_total)
    chi_square = (bright - shaded) ** 2 / variance if variance else np.nan
    return Comparison(bright, shaded, chi_square, float(chdtrc(1, chi_square)))


def ancova(response: Floats, initial_size: Floats, in_gap: Flags, female: Flags | None = None) -> Ancova:
    """Fit response ~ initial size + site, or with `female` given, ~ initial size + site * sex.

    Factors are coded +1 and -1, so each F (1 df) is adjusted for every other term (type III) and the overall
    means weigh the sexes equally. It assumes one slope on size, and independent plants with equal variance.
    """
    site = np.where(in_gap, 1.0, -1.0)
    if len(set(site)) < 2:
        raise NotEstimableError(f"none was measured {'under closed canopy' if in_gap.any() else 'in a gap'}")
    terms = {"mean": np.ones_like(site), "site": site}
    if np.ptp(initial_size) > 0:
        terms["size"] = (initial_size - initial_size.mean()) / initial_size.std()
    if female is not None:
        sex = np.where(female, 1.0, -1.0)
        terms |= {"sex": sex, "sex:site": sex * site}
    design = np.column_stack(list(terms.values()))
    coefficients, _, rank, _ = np.linalg.lstsq(design, response)
    residual_df = len(response) - len(terms)
    if rank < len(terms) or residual_df < 1:
        raise NotEstimableError("too few were measured in each kind of site to tell site from size and sex")
    error = ((response - design @ coefficients) ** 2).sum() / residual_df
    variances = error * np.diag(np.linalg.inv(design.T @ design))
    f_ratios = np.divide(coefficients**2, variances, out=np.full(len(terms), np.nan), where=variances > 0)
    tests = {name: (f, float(fdtrc(1, residual_df, f))) for name, f in zip(terms, f_ratios, strict=True)}
    effect = dict(zip(terms, coefficients, strict=True))

    def means(sex: int) -> tuple[float, float]:
        middle = effect["mean"] + sex * effect.get("sex", 0)
        gain = effect["site"] + sex * effect.get("sex:site", 0)
        return middle + gain, middle - gain

    del tests["mean"]
    by_sex = () if female is None else (Comparison(*means(1)), Comparison(*means(-1)))
    return Ancova(Comparison(*means(0), *tests["site"]), by_sex, tests, residual_df)
