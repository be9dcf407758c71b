"""Booting from files that are damaged, edited by hand, or written by Yuma."""

import shlex
import subprocess
import time

import pytest

from support import ROOT, BootError, Session, wasil
from support.ledger import YANG, document, ledger, note, read_note

DAMAGE = {
    "truncated": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "emptied": lambda path: path.write_bytes(b""),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "unreadable": lambda path: (path.unlink(), path.mkdir()),
}
SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "utf-16": lambda text: ('<?xml version="1.0" encoding="UTF-16"?>\n' + text).encode("utf-16"),
    "utf-16-be": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "comments": lambda text: ("<!-- a -->\n" + text.replace("<note>", "<!-- b --><note>") + "<!-- c -->").encode(),
    "data-root": lambda text: text.replace("config", "data").encode(),
    "no-namespace": lambda text: f"<config>{text.splitlines()[1]}</config>".encode(),
}


@pytest.fixture
def server(new_server):
    return new_server(yang=YANG, modules=["ledger"])


@pytest.fixture
def crashed(server):
    """Its checkpoint says "checkpoint", and its journal has a later commit."""
    session = server.start().session()
    session.edit(note("checkpoint"))
    session.edit(note("journal"))
    server.kill()
    if "journal" in server.startup_file.read_text():
        pytest.skip("the machine paused for long enough that the checkpoint caught up")
    return server


def refused(server, *flags):
    with pytest.raises(BootError) as failure:
        server.start(*flags)
    assert failure.value.status == 1
    return failure.value.log


def aside(server, reason):
    [path] = server.state_dir.glob(f"*.{reason}")
    assert path.name in server.log()
    return path


@pytest.mark.parametrize("way_out", ["continue", "fallback"])
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("name", ["startup-cfg.xml", "journal.redb"])
def test_a_damaged_file_stops_the_boot_or_is_moved_aside(crashed, name, damage, way_out):
    path = crashed.state_dir / name
    DAMAGE[damage](path)
    content = path.is_file() and path.read_bytes()
    (crashed.state_dir / "factory-startup-cfg.xml").write_text(document(note("factory")))
    log = refused(crashed)
    assert str(path) in log and "--startup-error" in log

    crashed.start(f"--startup-error={way_out}")
    moved = aside(crashed, "damaged")
    assert (moved.is_file() and moved.read_bytes()) == content
    session = crashed.session()
    assert read_note(session) == ("checkpoint" if (name, way_out) == ("journal.redb", "continue") else "factory")
    session.edit(note("after"))
    assert read_note(crashed.restart().session()) == "after"


def test_a_hand_edit_wins_and_the_journals_commits_are_saved_beside_it(crashed):
    crashed.startup_file.write_text(document(note("by hand")))
    assert read_note(crashed.start().session()) == "by hand"
    assert "<note>journal</note>" in aside(crashed, "commits").read_text()
    crashed.kill()
    assert read_note(crashed.start().session()) == "by hand"


@pytest.mark.parametrize("way_out", ["--startup-prune-ok=true", "--startup-error=continue"])
def test_data_whose_module_is_missing_is_never_dropped_in_silence(crashed, way_out):
    crashed.flags.remove("--module=ledger")
    log = refused(crashed)
    assert "urn:test:ledger" in log and "--startup-prune-ok" in log
    crashed.start(way_out)
    assert "checkpoint" in aside(crashed, "pruned").read_text()
    assert "<note>journal</note>" in aside(crashed, "commits").read_text()


def test_a_bad_value_is_reported_with_its_line_and_is_not_pruned(server):
    server.startup_file.write_text(document(ledger("<note>good</note>\n<count>many</count>")))
    assert "line 3" in refused(server, "--startup-prune-ok=true")
    assert read_note(server.start("--startup-error=continue").session()) == "good"


def test_running_error_decides_about_broken_constraints(server):
    server.startup_file.write_text(document(note("forbidden")))
    assert "--running-error" in refused(server)
    assert read_note(server.start("--running-error=continue").session()) == "forbidden"
    assert read_note(server.restart("--running-error=fallback").session()) is None
    assert "forbidden" in aside(server, "rejected").read_text()


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_a_startup_file_loads_however_it_was_saved(server, saved_as):
    server.startup_file.write_bytes(SAVED_AS[saved_as](document(note("grüß"))))
    assert read_note(server.start().session()) == "grüß"


def test_a_second_server_on_the_same_directory_is_refused(server):
    server.start()
    second = wasil("serve", "--no-config", "--no-listen", "--state-dir", server.state_dir, status=1)
    assert "another server" in second.stderr
    assert read_note(server.session()) is None


def test_a_newer_format_is_refused(server):
    (server.state_dir / "format").write_text("2\n")
    assert "format 2" in refused(server, "--startup-error=fallback")


def test_factory_no_startup_and_no_nvstore(server):
    factory = server.folder / "factory.xml"
    factory.write_text(document(note("factory")))
    server.flags.append(f"--startup-factory-file={factory}")
    session = server.start().session()
    assert read_note(session) == "factory"
    session.edit(note("saved"))

    assert read_note(server.restart("--factory-startup").session()) == "factory"
    assert read_note(server.restart("--no-startup").session()) is None
    session = server.restart("--no-nvstore").session()
    assert read_note(session) == "factory"
    session.edit(note("volatile"))
    assert read_note(server.restart().session()) == "saved"


def test_startup_names_the_file_that_is_read_and_written(server):
    file = server.folder / "elsewhere" / "device.xml"
    file.parent.mkdir()
    file.write_text(document(note("first")))
    session = server.start("--startup", file).session()
    assert read_note(session) == "first"
    session.edit(note("second"))
    server.stop()
    assert "second" in file.read_text()
    assert "first" in file.with_name("backup-cfg.xml").read_text()


def test_a_startup_file_that_netconfd_wrote_boots_wasil(server):
    script, yuma = ROOT / "tests/bench/start-netconfd", server.folder / "yuma"
    subprocess.run([script, "start", yuma, str(server.port), server.modpath / "ledger.yang"], check=True)
    try:
        with Session.through(shlex.split((yuma / "connect").read_text())) as session:
            # netconfd loses a request that arrives together with the hello.
            time.sleep(1)
            session.edit(ledger("<note>from yuma</note><entry><id>7</id><text>a &amp; b</text></entry>"), "candidate")
            session.commit()
    finally:
        subprocess.run([script, "stop", yuma], check=True)
    server.startup_file.write_bytes((yuma / "startup-cfg.xml").read_bytes())
    saved = server.start().session().get_config(ledger())
    assert (saved.text("note"), saved.text("text")) == ("from yuma", "a & b")
