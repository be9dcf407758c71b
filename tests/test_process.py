"""The server as a process: signals, logs, the watcher and `restart`."""

import contextlib
import os
import signal
import stat
import subprocess
from pathlib import Path

import pytest

from support import BootError, Closed, Session, eventually
from support.ledger import YANG, note, read_note
from support.session import YUMA_SYSTEM


def session_when_back(server):
    def attempt():
        with contextlib.suppress(OSError, Closed):
            return server.session()

    return eventually(attempt, "the server to come back")


def watched_pid(server):
    for status in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):
            if f"\nPPid:\t{server.process.pid}\n" in status.read_text():
                return int(status.parent.name)
    raise AssertionError("the watcher has no child")


def test_sigterm_stops_cleanly_with_the_checkpoint_up_to_date(serve):
    server = serve(yang=YANG, modules=["ledger"])
    session = server.session()
    session.edit(note("first"))
    session.edit(note("last"))
    server.stop()
    assert "last" in server.startup_file.read_text()
    assert not server.socket.exists()
    with pytest.raises(Closed):
        session.get()


def test_sighup_reopens_the_logs_and_rereads_the_users(new_server):
    server = new_server(yang=YANG, modules=["ledger"])
    log, audit = server.folder / "main.log", server.folder / "audit.log"
    server.start("--log", log, "--audit-log", audit)
    with pytest.raises(Closed):
        Session.through(server.ssh_command("carol"), stderr=subprocess.DEVNULL)

    log.rename(server.folder / "main.old")
    audit.rename(server.folder / "audit.old")
    server.config.write_text(f'user = "carol={server.key}.pub"')
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: log.exists() and "reread the users" in log.read_text())
    assert server.session("carol").id

    server.session().edit(note("audited"))
    eventually(lambda: "ledger" in audit.read_text())
    assert server.superuser in audit.read_text()


def test_a_broken_file_at_sighup_keeps_the_users(serve):
    server = serve()
    server.config.write_text("user = ")
    server.process.send_signal(signal.SIGHUP)
    server.wait_for_log("the users stay as they were")
    assert server.session("alice").id


def test_the_audit_log_is_written_whatever_the_level(new_server):
    server = new_server("--log-level=off", yang=YANG, modules=["ledger"])
    audit = server.folder / "audit.log"
    server.start("--audit-log", audit).session().edit(note("audited"))
    eventually(lambda: "ledger" in audit.read_text())
    assert server.log() == ""


def test_set_log_level_takes_effect(serve):
    server = serve("--log-level=error")
    server.session().rpc(f'<set-log-level xmlns="{YUMA_SYSTEM}"><log-level>info</log-level></set-log-level>')
    eventually(lambda: server.session() and "INFO" in server.log())


def test_the_watcher_restarts_a_crashed_server_with_back_off(serve):
    server = serve("--watcher", "--no-startup", yang=YANG, modules=["ledger"])
    server.session().edit(note("survives"))
    for delay in ("100ms", "200ms"):
        os.kill(watched_pid(server), signal.SIGKILL)
        server.wait_for_log(f"starting it again in {delay}")
        assert read_note(session_when_back(server)) == "survives"
    server.stop()


def test_the_watcher_does_not_repeat_a_refused_boot(new_server):
    with pytest.raises(BootError, match="no-such-module") as failure:
        new_server("--watcher", modules=["no-such-module"]).start()
    assert failure.value.status == 1


def test_restart_and_shutdown(serve):
    server = serve(yang=YANG)
    session = server.session()
    session.load("ledger")
    session.edit(note("kept"))
    session.rpc(f'<restart xmlns="{YUMA_SYSTEM}"/>')
    eventually(lambda: server.log().count("is ready") == 2)
    session = server.session()
    assert read_note(session) == "kept"
    session.rpc(f'<shutdown xmlns="{YUMA_SYSTEM}"/>')
    assert server.process.wait() == 0


def test_a_new_state_directory_is_private_and_has_three_host_keys(new_server):
    server = new_server()
    server.state_dir = server.folder / "new/state"
    server.start()
    assert len([key for key in server.state_dir.glob("host-keys/*") if key.suffix != ".pub"]) == 3
    for path in [server.state_dir, *server.state_dir.rglob("*")]:
        assert path.suffix in (".pub", ".sock") or stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path


def test_a_files_grant_needs_no_temporary_folder(serve, tmp_path):
    config = 'plugin.yuma-proc.grants.files = ["/proc/cpuinfo", "/proc/meminfo"]'
    server = serve(modules=["yuma-proc"], config=config, env={"TMPDIR": str(tmp_path / "missing")})
    assert server.session().get("<proc xmlns=''/>").text("MemTotal")


def test_a_port_in_use_is_named(serve, new_server):
    second = new_server()
    second.port = serve().port
    with pytest.raises(BootError, match=f"cannot listen on 127.0.0.1:{second.port}"):
        second.start()
