"""Writing named arrays for NumPy or MATLAB."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._files import replacing


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Writes a .mat file if the name ends so, and otherwise an .npz file."""
    from scipy.io import savemat

    with replacing(path) as file:
        if path.suffix.lower() == ".mat":
            savemat(file, arrays)
        else:
            np.savez(file, **arrays)
