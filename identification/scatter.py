"""What is new in each row: the sensors' scatter, spikes, and causes whose amount changes from row to row."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.identification.evidence import NEGLIGIBLE, Evidence
from steamfit.reconciliation.checks import Checks

FEWEST_DOF = 12  # from which a scatter is learnt
_SHRINKAGE = 2.0  # degrees of freedom that the other sensors' scatter counts for in each one's own


def learn_scatter(
    checks: Checks, changes: np.ndarray, root: np.ndarray, random: np.ndarray, learnt: np.ndarray, wander: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """Each sensor's variance about its lasting error, the usual one, and the degrees of freedom behind that.

    `changes` has a column for each lasting error, whose prior has this `root`, and one of residuals. All sensors get
    the same share, unless they clearly differ. Each then gets its own by Förstner's iteration.
    """
    least, usual, dof = ASSUME.least_scatter**2, 1.0, 0.0
    for step in range(12):
        sigmas = checks.units * np.sqrt(random)
        whitening = checks.whitening(checks.scatter(sigmas) + wander)[0]
        left, of_sensors = whitening @ changes, (whitening * sigmas[:, None, :]).transpose(0, 2, 1)
        lasting = Evidence.of(left, 0).integrated(root, np.zeros(0, int))[1]
        pulls = of_sensors @ left
        squares = random * ((pulls @ np.append(-lasting.means(np.zeros(0)), 1)) ** 2).sum(axis=0)
        absorbed = (pulls[:, :, :-1].reshape(checks.used.size, -1) @ lasting.root) ** 2
        redundancy = np.maximum(
            (of_sensors**2).sum(axis=(0, 2)) - absorbed.sum(axis=1).reshape(sigmas.shape).sum(axis=0), 0
        )
        dof, checked = redundancy[learnt].sum(), learnt & (redundancy > 0.05 * len(sigmas))
        if dof < FEWEST_DOF or not checked.any():
            return random, usual, 0.0
        own, usual = squares / np.maximum(redundancy, 1e-9), max(squares[learnt].sum() / dof, least)
        if step == 0:
            counts = np.maximum(checks.used.sum(axis=0) - 2, 1)[checked]
            tail = special.chdtrc(counts, counts * np.maximum(own[checked], least) / usual)
            if np.minimum(tail, 1 - tail).min() > 5e-4 / checked.sum():
                return np.where(learnt, usual, random), usual, dof
        usual = max(float(np.median(own[checked])), least)
        shrunk = np.maximum((squares + _SHRINKAGE * usual) / (redundancy + _SHRINKAGE), least)
        before, random = random, np.where(learnt, shrunk, random)
        if np.abs(np.log(random / before)).max() < 0.1:
            break
    return random, usual, dof


@dataclass
class Unsteadiness:
    """How some rows differ from one another, beyond the noise that was expected of them."""

    spikes: np.ndarray  # by row and sensor
    factor: float = 1.0  # on the variance of all the noise
    variances: dict[int, float] = field(default_factory=dict)  # of each cause whose amount changes from row to row
    #: For each of those, the others that would do nearly as well: their numbers and variances, the best first.
    rivals: dict[int, list[tuple[int, float]]] = field(default_factory=dict)

    def swapped(self, cause: int, rival: tuple[int, float]) -> "Unsteadiness":
        return replace(self, variances=dict([*(item for item in self.variances.items() if item[0] != cause), rival]))


def row_weight(rows: int) -> float:
    """What each of so many rows counts for, beside one that is independent of all others."""
    return min(ASSUME.independent_rows / rows, 1)


def rarity(variances: np.ndarray) -> np.ndarray:
    """Minus the log prior of a spread, counted in typical sizes. It has the tail of the prior on a size."""
    return ASSUME.tail / 2 * np.log1p(variances / ASSUME.tail)


def unsteadiness(
    causes: np.ndarray, odds: np.ndarray, sensors: np.ndarray, residuals: np.ndarray, dof: np.ndarray
) -> Unsteadiness:
    """Take the likeliest of spikes in one sensor and an unsteady cause, for as long as that pays.

    `causes` and `residuals` are whitened, with a line for each row. `sensors` marks the causes that are one sensor's
    error, for whose columns `spikes` is given. Any constant amount of those is allowed.
    """
    if np.count_nonzero(dof) < 2:
        return Unsteadiness(np.zeros((len(causes), sensors.sum()), bool))
    found, cost = _taken_in_turn(causes, odds, sensors, residuals, dof, -np.log(ASSUME.unsteady_odds))
    if found.factor > 1:  # several large errors pass for wider noise, since no one of them is worth taking alone
        other, other_cost = _taken_in_turn(causes, odds, sensors, residuals, dof, np.inf)
        return other if other_cost < cost else found
    return found


def _taken_in_turn(
    causes: np.ndarray, odds: np.ndarray, sensors: np.ndarray, residuals: np.ndarray, dof: np.ndarray, of_factor: float
) -> tuple[Unsteadiness, float]:
    """Also minus the log probability of what was found. `of_factor` is the price of wider noise."""
    count, rows, paid, total = causes.shape[2], len(causes), 0.0, np.zeros(())
    table = np.concatenate([causes, residuals[:, :, None]], axis=2)
    found, left_dof = Unsteadiness(np.zeros((rows, count), bool)), dof.sum() - dof.max(initial=0)
    prices = -np.log(ASSUME.fault_odds * ASSUME.unsteady_odds * odds + 1e-300)

    def cost(squares: np.ndarray) -> np.ndarray:
        """Minus the log likelihood, if the noise may be larger by any factor."""
        wider = left_dof * (1 + np.log(np.maximum(squares / left_dof, 1))) / 2 + of_factor
        return np.minimum(squares / 2, wider)

    for _ in range(2 * sensors.sum() + 1):
        left = _without(table[:, :, :-1][:, :, sensors], table[:, :, -1])
        total = np.sum(left**2)
        found.factor = total / left_dof if cost(total) < total / 2 else 1.0
        precisions = np.einsum("kij,kij->kj", table[:, :, :count], table[:, :, :count])
        is_seen = precisions > 1e-6
        amounts = np.divide((left[:, None] @ table[:, :, :count])[:, 0], precisions, where=is_seen, out=0 * precisions)
        amounts -= (precisions * amounts).sum(axis=0) / (precisions.sum(axis=0) + 1e-300)
        squares = precisions * amounts**2

        # A cause's variance is the mean square of its amounts. It is counted against the noise that would be left.
        noise = np.maximum((total - squares.sum(axis=0)) / max(left_dof - rows + 1, rows / 2), 1)
        noise = noise if found.factor > 1 else np.ones(count)
        ratios = np.maximum(squares.sum(axis=0) / noise - rows + 1, 0) / (precisions.sum(axis=0) + 1e-300)
        ratios = np.where(sensors, ratios, np.minimum(ratios, ASSUME.tail**2 / noise))  # beyond that, nothing is linear
        shrinking = precisions * ratios
        after = cost(total - (squares * shrinking / (1 + shrinking)).sum(axis=0))
        varying = cost(total) - after - np.log1p(shrinking).sum(axis=0) * (1 - 1 / rows) / 2
        varying = row_weight(rows) * varying - prices - rarity(ratios * noise)

        about_median = precisions * (amounts - np.ma.median(np.ma.array(amounts, mask=~is_seen), axis=0).filled(0)) ** 2
        spikes = (about_median > -2 * np.log(ASSUME.spike_odds) * found.factor) & sensors
        spikes[about_median.argmax(axis=0), np.arange(count)] = sensors
        # A large error shows in every check that shares a balance with it. Only its best explanations may claim it.
        explains = about_median > about_median.max(axis=1, keepdims=True) - 2 * NEGLIGIBLE * found.factor
        spikes &= explains
        varying[(explains & (about_median > found.factor)).sum(axis=0) < 2] = -np.inf
        after_spikes = cost(np.maximum(total - squares.sum(axis=0) + (about_median * ~spikes).sum(axis=0), 0))
        of_spikes = spikes * (np.log1p(about_median) / 2 - np.log(ASSUME.spike_odds))
        spiking = cost(total) - after_spikes - of_spikes.sum(axis=0)

        gains = np.round(np.append(spiking * sensors, varying), 6)  # so that rounding never chooses between equals
        if not gains.max() > 0:
            break
        paid += cost(total) - np.append(after_spikes, after)[gains.argmax()] - gains.max()
        if (best := int(gains.argmax())) < count:
            found.spikes[:, best] |= spikes[:, best]
            shares, left_dof = spikes[:, best].astype(float), max(left_dof - spikes[:, best].sum(), 1)
        else:
            best -= count
            least = np.maximum(varying[best] - NEGLIGIBLE, -prices)
            near = [k for k in np.argsort(-gains[count:], kind="stable") if varying[k] > least[k]]
            found.variances[best] = found.variances.get(best, 0) + ratios[best]
            found.rivals.setdefault(best, [(int(k), ratios[k]) for k in near if k != best])
            shares, prices[best] = 1 - (1 + shrinking[:, best]) ** -0.5, 1.0
        lengths = np.sqrt(shares / np.where(is_seen[:, best], precisions[:, best], np.inf))
        along = table[:, :, best, None] * lengths[:, None, None]
        table -= along @ (along.transpose(0, 2, 1) @ table)
    found.spikes = found.spikes[:, sensors]
    found.variances = {k: ratio * found.factor for k, ratio in found.variances.items()}
    found.rivals = {k: [(j, ratio * found.factor) for j, ratio in own] for k, own in found.rivals.items()}
    return found, paid + float(cost(total))


def _without(columns: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """What least squares on all rows together leaves. The prior keeps amounts that hardly show from fitting noise."""
    design = columns.reshape(residuals.size, -1)
    products = design.T @ design + np.eye(design.shape[1]) / ASSUME.gross_bias
    return residuals - columns @ np.linalg.solve(products, design.T @ residuals.ravel())
