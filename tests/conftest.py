import pytest
from gnuradio.ris import _ris
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=HealthCheck.all(),
)
settings.load_profile("seeded")


@pytest.fixture(params=_ris.targets())
def target(request):
    """Runs a test on each instruction set that the CPU has."""
    _ris.use_target(request.param)
    assert _ris.current_target() == request.param
    yield request.param
    _ris.use_target(_ris.targets()[0])
