import pytest

from support.recorder import Rig
from support.subagents import SubsystemRig

# Where the recorders run. The tests that take `rig` run once for each.
PLACES = {"sandbox": Rig, "subsystem": SubsystemRig}


def rigs_of(kind, new_server, tmp_path_factory):
    rigs = []

    def make(*recorders, flags=(), yang=None, **options):
        rigs.append(kind(new_server, tmp_path_factory.mktemp("r"), recorders, flags, yang))
        return rigs[-1].start(**options)

    yield make
    for rig in rigs:
        rig.close()


@pytest.fixture(params=PLACES)
def rig(request, new_server, tmp_path_factory):
    """Starts a server with recorders, wherever they can run."""
    yield from rigs_of(PLACES[request.param], new_server, tmp_path_factory)


@pytest.fixture
def local_rig(new_server, tmp_path_factory):
    """Starts a server with recorders in its own sandbox."""
    yield from rigs_of(Rig, new_server, tmp_path_factory)
