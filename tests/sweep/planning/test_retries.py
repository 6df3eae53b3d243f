import numpy as np

from sweep.launch.retries import Retries
from sweep.launch.tasks import TaskRows


def test_a_crashing_unit_is_found_once_and_then_kept_apart():
    planned = (
        TaskRows(np.arange(16), np.array([path]), np.ones((1, 16), bool)) for path in range(5)
    )
    pieces, done, crashes = Retries(planned), [], 0
    for piece in pieces:
        if 11 in piece.units:
            crashes += 1
            pieces.lost(piece)
        else:
            done += [(unit, piece.paths[0]) for unit in piece.units]
    assert sorted(done) == [(unit, path) for unit in range(16) if unit != 11 for path in range(5)]
    assert crashes == 5 + 4  # in 16, 8, 4, 2 and 1 units, and then alone on each further path
