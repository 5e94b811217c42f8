"""A pytest plug-in that runs the real-time tests beside the others, with priority over them.

Tests marked `real_time` mostly wait, but must wake up on time. They start first, in a few processes
of their own. The other tests fill the cores meanwhile, at a lower priority.
"""

import os

import psutil
import pytest

REAL_TIME_PROCESSES = 2
_LOWER_PRIORITY = 10


def _is_real_time(item):
    return item.get_closest_marker("real_time") is not None


@pytest.hookimpl(tryfirst=True)  # This must run before xdist's hook, which reads the groups.
def pytest_collection_modifyitems(items):
    """With --dist=loadgroup, the tests of one group run one after another in one process."""
    real_time = filter(_is_real_time, items)
    ungrouped = (item for item in real_time if not item.get_closest_marker("xdist_group"))
    for number, item in enumerate(ungrouped):
        item.add_marker(pytest.mark.xdist_group(f"real-time-{number % REAL_TIME_PROCESSES}"))
    # A process cannot raise its priority again, so its real-time tests must come first.
    items.sort(key=_is_real_time, reverse=True)


def pytest_runtest_setup(item):
    if not _is_real_time(item) and os.nice(0) < _LOWER_PRIORITY:
        own = psutil.Process()
        for process in [own, *own.children()]:  # The child is the server that starts commands.
            process.nice(_LOWER_PRIORITY)
