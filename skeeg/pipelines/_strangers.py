"""What a matcher learns from letting each enrolled person play the stranger."""

import numpy as np
from scipy import optimize, stats
from scipy.special import logsumexp

_RUNNERS_UP = 3
_RIDGE = 0.03  # keeps the inverse of the templates' cosines from magnifying noise
_SKEW = 1.0  # of strangers' margins, which are positive and have a long upper tail
_LEAST_TEMPERATURE = 0.85  # times the median lead of a stranger's best cosine over their second
_LARGE_GALLERY = 15  # below this many people, that lead overstates how close rivals come


def unmixing(likeness: np.ndarray) -> np.ndarray:
    """From cosines with the templates to a sample's weights on them, given their own cosines."""
    return (1 + _RIDGE) * np.linalg.inv(likeness + _RIDGE * np.eye(len(likeness)))


def margins(cosines: np.ndarray, unmix: np.ndarray) -> np.ndarray:
    """How far the weight of each sample's best match exceeds the mean of the next few."""
    weights, best = cosines @ unmix, (np.arange(len(cosines)), cosines.argmax(axis=1))
    own = weights[best]
    weights[best] = -np.inf
    runners_up = np.sort(weights, axis=1)[:, -min(_RUNNERS_UP, len(unmix) - 1) :]
    return own - runners_up.mean(axis=1)


def as_strangers(
    directions: np.ndarray, member_of: np.ndarray, means: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's cosines with the other people, (n_samples, n_people - 1), and its margin.

    Features that are centred on the enrolled people set each of them against the others, as a
    stranger is not. So a person's own pull on the centre is taken back, by a shift of all vectors.
    """
    n_people, gram = len(means), means @ means.T
    products, squares = directions @ means.T, np.sum(directions**2, axis=1)
    cosines, leads = np.empty((len(directions), n_people - 1)), np.empty(len(directions))
    for person in range(n_people):
        own, others = member_of == person, np.arange(n_people) != person
        shift = (~others - 1 / n_people) / (n_people - 1)  # as weights of the means
        with_means, with_own = (gram @ shift)[others], (products[own] @ shift)[:, None]
        with_itself = shift @ gram @ shift
        likeness = gram[others][:, others] + with_means + with_means[:, None] + with_itself
        lengths = _root(likeness.diagonal())
        own_lengths = _root(squares[own, None] + 2 * with_own + with_itself)
        shifted = products[own][:, others] + with_own + with_means + with_itself
        cosines[own] = shifted / lengths / own_lengths
        leads[own] = margins(cosines[own], unmixing(likeness / np.outer(lengths, lengths)))
    kept = (squares > 0) | (not squares.any())  # a row of zeros is nobody
    return cosines[kept], leads[kept]


def _root(squares: np.ndarray) -> np.ndarray:
    return np.sqrt(np.where(squares > 1e-24, squares, 1.0))


def margin_threshold(leads: np.ndarray, n_people: int, rate: float) -> float:
    """The margin that a share ``rate`` of strangers pass, from the margins of so many people.

    Their quantile would rest on one or two couples of look-alikes. So a curve is fitted: Student's
    t, which allows for the few people, or a skewed one where that reaches further.
    """
    reach = max(stats.t.isf(rate, (n_people - 1) / 2), stats.pearson3.isf(rate, _SKEW))
    return float(leads.mean() + leads.std() * reach)


def cosine_threshold(cosines: np.ndarray, rate: float, n_people: int) -> float:
    """The best cosine that a share ``rate`` of strangers pass, for matchers that 0.2.0 saved."""
    best, n_others = cosines.max(axis=1), cosines.shape[1]
    level = (1 - rate) ** (n_others / n_people)  # each further person is a further chance
    tail = best.mean() + best.std() * stats.t.ppf(level, n_others / 2)
    return float(max(np.quantile(best, level, method="higher"), tail))


def fit_temperature(
    directions: np.ndarray, member_of: np.ndarray, means: np.ndarray, impostors: np.ndarray | None
) -> float:
    """The temperature at which a softmax of the cosines is as sure as it is right.

    It is fitted to the training samples, each left out of its own template. Those flatter the
    matcher, since they share a visit and were whitened together. So it is never taken below the
    scale on which strangers' best cosines differ by chance.
    """
    least = 1e-6
    if impostors is not None:
        gap = np.median(np.diff(np.sort(impostors, axis=1)[:, -2:]))
        least += _LEAST_TEMPERATURE * gap * min(1, np.sqrt(len(means) / _LARGE_GALLERY))
    counts = np.bincount(member_of)[member_of]
    directions, member_of, counts = (each[counts > 1] for each in (directions, member_of, counts))
    if not len(counts):
        return float(max(least, 0.05 * (impostors is None)))
    rest = counts[:, None] * means[member_of] - directions
    cosines = directions @ means.T / _root(np.sum(means**2, axis=1))
    own = np.vecdot(directions, rest) / _root(np.sum(rest**2, axis=1))
    cosines[np.arange(len(own)), member_of] = own
    target = own
    if impostors is None:  # with no such limit, a perfect record must not be taken for certainty
        target = (len(own) * own + cosines.mean(axis=1)) / (len(own) + 1)

    def loss(log_temperature: float) -> float:
        scale = np.exp(-log_temperature)
        return float(np.mean(logsumexp(scale * cosines, axis=1) - scale * target))

    if np.all(target >= cosines.max(axis=1)):  # the loss would fall without end
        return float(least)
    best = optimize.minimize_scalar(loss, bounds=(-14, 5), options={"xatol": 1e-3}).x
    return float(max(least, np.exp(best)))
