"""The shift, turn and scale that most of some matches agree on. Points are complex numbers."""

from typing import NamedTuple

import numpy as np

from geotag.fitting.mapping import Complexes, Mask

_MOST_CHANGE = 0.25


class Motion(NamedTuple):
    factor: complex = 1
    offset: complex = 0

    def __call__(self, at: Complexes, /) -> Complexes:
        return self.factor * at + self.offset


def least_squares(at: Complexes, goals: Complexes) -> Motion:
    centred = at - at.mean()
    factor = complex(np.vdot(centred, goals) / np.vdot(centred, centred))
    return Motion(factor, complex(goals.mean() - factor * at.mean()))


def largest_party(at: Complexes, goals: Complexes, tolerance: float) -> Mask:
    """Tries the motion of every pair, so the answer owes nothing to chance."""
    if len(at) < 3:
        return np.zeros(len(at), bool)
    first, second = np.triu_indices(len(at), 1)
    factors = (goals[first] - goals[second]) / (at[first] - at[second])
    misses = np.abs(factors[:, None] * (at - at[first, None]) + goals[first, None] - goals)
    votes = np.maximum(0, 1 - (misses / tolerance) ** 2).sum(axis=1)
    party: Mask = misses[(votes * (np.abs(factors - 1) < _MOST_CHANGE)).argmax()] < tolerance
    for _ in range(2):
        if party.sum() > 2:
            party = np.abs(least_squares(at[party], goals[party])(at) - goals) < tolerance
    return party
