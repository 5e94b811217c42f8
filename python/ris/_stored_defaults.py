"""What a scheme's parameter means when a stored file does not have it.

A recording or a results file holds the parameters that its release knew. So a new parameter gets
an entry here, with the value that gives the behaviour of the releases before it. Entries never
change, even if the scheme's own default does.
"""

from typing import Any

# None stands for a value that the scheme derives from its other parameters.
STORED_DEFAULTS: dict[str, dict[str, Any]] = {
    "qrm": {
        "ris_bits": 3,
        "psk_bits": 0,
        "psk_from": "carrier",
        "groups": None,
        "indexing": "incremental",
        "labels": "gray",
        "csi": "element",
        "detector": "ml",
        "candidates": None,
    },
    "dpolsk": {"detector": "tracked"},
    "stcm": {"variant": 1, "mirrors": 2, "constellation": "qpsk", "receivers": 2},
    "kmeans": {
        "patterns": 4,
        "antennas": 3,
        "groups": None,
        "selection": "kmeans",
        "symmetry": True,
        "labels": "gray",
    },
    "ssk": {"antennas": 4, "constellation": "qpsk", "feedback": "full", "antenna_phase": True},
}
