"""`cache/` keeps the code that may be needed again, and no more."""

import os
import shutil

import pytest

from support import PLUGINS


@pytest.fixture
def server(new_server):
    server = new_server()
    shutil.rmtree(server.state_dir / "cache", ignore_errors=True)
    # Other tests' servers have no use for these versions.
    server.pass_on_cache = lambda: None
    return server


def cached(server):
    return set((server.state_dir / "cache").iterdir())


def put_toaster(server, version):
    custom_section = b"\0\3\1v" + bytes([version])
    (server.runpath / "toaster.wasm").write_bytes((PLUGINS / "toaster.wasm").read_bytes() + custom_section)


def test_two_versions_of_each_plugin_are_kept_whatever_the_clock_did(server):
    session = server.start().session()
    session.load("ex-action")
    of_the_other_plugin = cached(server)
    put_toaster(server, 0)
    session.load("toaster")
    for version in (1, 2):
        # The clock goes back a day before each upgrade.
        for file in cached(server):
            os.utime(file, (0, file.stat().st_mtime + 86_400))
        put_toaster(server, version)
        session.upgrade("toaster")

    assert len(cached(server)) == 3
    assert of_the_other_plugin < cached(server)
    assert "compiling" not in server.restart().log()


def test_the_files_of_an_earlier_release_are_pruned_too(server):
    (server.state_dir / "cache").mkdir()
    for version in range(10):
        (server.state_dir / f"cache/{version:064x}.code").touch()
    server.start().session().load("toaster")
    assert len(cached(server)) == 3
