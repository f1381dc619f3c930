"""Where a school's places lie on a flat map."""

import numpy as np

from satchel.inputs.geometry import embed, flatten
from satchel.problems.senbrp.instance import Senbrp


def map_positions(instance: Senbrp) -> np.ndarray:
    """x and y of the students, the depot and the school. Without coordinates they are embedded from the costs."""
    if instance.coordinates is None:
        # No bus drives into the depot or out of the school, so those entries may hold anything.
        apart = instance.cost.copy()
        apart[:, -2], apart[-1] = apart[-2], apart[:, -1]
        return embed(apart)
    points = np.array(instance.coordinates)
    return flatten(points, points[-1]) if instance.geographic else points
