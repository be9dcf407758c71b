"""The operator says which files of a plugin may run."""

import hashlib

import pytest

from support import BootError, RpcError
from support.recorder import Recorder


def refusal(action):
    with pytest.raises(RpcError) as refused:
        action("r")
    return refused.value.message


def repack(rig, recorder, version):
    recorder.version = version
    return hashlib.sha256(recorder.pack(rig.server.runpath).read_bytes()).hexdigest()


def test_a_version_below_the_least_is_refused(local_rig):
    r = Recorder("r")
    r.options = 'min-version = "1.10.0-rc.2"'
    rig = local_rig(r, load=False)
    for version in ("1.9.9", "1.10-rc.1", "1.10.0-beta", "1.10.0-rc", "newest"):
        repack(rig, r, version)
        assert "min-version" in refusal(rig.session.load)
    for version in ("1.10.0-rc.2", "1.10.0-rc.10", "1.10+build-1", "2"):
        repack(rig, r, version)
        rig.session.load("r")
        rig.session.unload("r")


def test_only_the_pinned_file_runs(local_rig):
    r = Recorder("r")
    rig = local_rig(r)
    r.options = f'sha256 = "{rig.plugins()["r"]["sha256"].upper()}"'
    rig.server.config.write_text(r.config())
    rig.session.upgrade("r")
    assert repack(rig, r, "2.0.0") in refusal(rig.session.upgrade)
    rig.restart()
    assert (rig.plugins()["r"]["state"], rig.plugins()["r"]["version"]) == ("running", "1.0.0")


def test_a_revoked_file_does_not_run_even_as_the_kept_copy(local_rig):
    r = Recorder("r")
    rig = local_rig(r)
    rig.session.edit(r.item("x"))
    rig.server.config.write_text(f'revoked-plugin = ["{rig.plugins()["r"]["sha256"]}"]\n{rig.config}')
    assert "is revoked" in refusal(rig.session.upgrade)
    (rig.server.runpath / "r.wasm").write_bytes(b"not a plugin")
    rig.restart()
    assert (rig.plugins()["r"]["state"], len(rig.items(r))) == ("down", 1)
    repack(rig, r, "1.0.1")
    rig.session.load("r")


@pytest.mark.parametrize("line", ['sha256 = "abc"', 'min-version = "new"'])
def test_a_malformed_pin_stops_the_boot(new_server, line):
    with pytest.raises(BootError, match="is not a"):
        new_server(config=f"[plugin.r]\n{line}").start()
