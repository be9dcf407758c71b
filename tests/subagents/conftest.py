import pytest

from support import ROOT
from support.subagents import Subsystem


@pytest.fixture
def new_subsystem(tmp_path_factory):
    """Makes subsystems that are not started yet. It takes Subsystem's arguments after the folder."""
    subsystems = []

    def make(*arguments, **options):
        state = ("--state-dir", tmp_path_factory.getbasetemp() / "subsystems")
        subsystems.append(Subsystem(tmp_path_factory.mktemp("c"), *arguments, *state, **options))
        return subsystems[-1]

    yield make
    for subsystem in (it for it in subsystems if it.process):
        subsystem.kill()
        print(subsystem.log()[-10_000:])
        assert "panicked at host/" not in subsystem.log()


@pytest.fixture
def bare_server(serve):
    """Starts servers that have the YANG of some plugins, and no plugin."""

    def start(*flags, plugins=("toaster",), **options):
        folders = [next(ROOT.glob(f"plugins/**/{name}/yang")) for name in plugins]
        return serve(*flags, modpath=folders, built_plugins=False, **({"modules": plugins} | options))

    return start
