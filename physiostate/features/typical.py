"""The most typical of many items, and those unlike it: heartbeats, pulses or a person's results.

After Fainzilberg 2022 (doi:10.15407/csc.2022.01.044): the reference has the least total distance to the
others, and the items beyond the jump in the sorted distances to it are atypical. The paper finds the jump
by eye. Here it is where the sorted curve leaves the range that its lower half predicts, so a curve without
a jump loses nothing, and up to half of the items may be atypical.
"""

from dataclasses import dataclass

import numpy as np

from physiostate.recording import Flags, Floats

# Distances among like items are skewed to the right: their tail reaches about twice the median,
# and further where the lower half is itself spread out.
LEAST_JUMP = 2.0
TAIL_SPREADS = 6.0  # in steps from the lower quartile to the median
ROUNDING = 1e-9  # copies differ by this much


@dataclass(frozen=True, eq=False)
class Typicality:
    reference: int
    distances: Floats  # of every item from the reference
    limit: float  # the distance at the jump

    @property
    def typical(self) -> Flags:
        return self.distances <= self.limit


def find_reference(distances: Floats) -> int:
    """The item with the least total distance, from a square matrix of distances."""
    return int(np.argmin(distances.sum(axis=1)))


def find_jump(distances: Floats) -> float:
    """The greatest distance from the reference that is still typical. Leave the reference's own out."""
    if not distances.size:
        return 0.0
    quartile, median = np.quantile(distances, (0.25, 0.5), method="lower")
    return float(max(LEAST_JUMP * median, median + TAIL_SPREADS * (median - quartile), ROUNDING))


def find_typical(distances: Floats) -> Typicality:
    """The reference and the items before the jump, from a square matrix of distances."""
    reference = find_reference(distances)
    return Typicality(reference, distances[reference], find_jump(np.delete(distances[reference], reference)))
