"""What a release built and stored still works. Never change the files under `released/`; add a folder."""

import shutil

import pytest

from support import ROOT

RELEASES = sorted((ROOT / "tests/released").glob("[0-9]*"))
TOASTER = 'xmlns="http://netconfcentral.org/ns/toaster"'


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def server(request, new_server):
    """A server that was killed with one commit in its checkpoint and later ones in its journal."""
    server = new_server(built_plugins=False)
    shutil.copytree(request.param, server.folder, dirs_exist_ok=True)
    return server


def test_the_checkpoint_and_the_journal_open_whole(server):
    assert "in the journal" not in server.startup_file.read_text()
    for _ in range(2):
        saved = server.start().session().get_config()
        assert saved.text("note") == "in the journal"
        assert saved.texts("entry/id") == ["1", "3"]
        assert saved.all("toaster")
        server.stop()
    assert "WARN" not in server.log() and "ERROR" not in server.log()


def test_the_backup_restores(server):
    session = server.start().session()
    session.rpc('<restore xmlns="urn:wasil:system"><filename>first</filename></restore>')
    assert session.get_config().text("note") == "in the checkpoint"


def test_the_toaster_runs_under_the_configured_limits(server):
    session = server.start().session()
    plugins = session.get('<plugins xmlns="urn:wasil:system"/>')
    assert plugins.text("plugin[name='toaster']/state") == "running"
    assert plugins.text("plugin[name='toaster']/limit[name='timers']/value") == "7"

    session.subscribe()
    session.rpc(f"<make-toast {TOASTER}/>")
    assert session.get(f"<toaster {TOASTER}/>").text("toasterStatus") == "down"
    session.rpc(f"<cancel-toast {TOASTER}/>")
    assert session.notification("toastDone").text("toastStatus") == "cancelled"
