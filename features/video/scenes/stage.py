from collections.abc import Callable

import numpy as np

WIDTH, HEIGHT = 640, 360

# Gives the RGB picture at a time in seconds.
Painter = Callable[[float], np.ndarray]
