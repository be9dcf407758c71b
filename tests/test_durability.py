"""`<ok/>` means on disk, and a refusal means that nothing changed."""

import contextlib
import random
import subprocess
import threading
import time
from pathlib import Path

import pytest

from support import ROOT, Closed, RpcError, eventually
from support.ledger import YANG, ledger, note, read_note
from support.recorder import Recorder, Rig

TOASTER = '<toaster xmlns="http://netconfcentral.org/ns/toaster"/>'
MAKE_TOAST = '<make-toast xmlns="http://netconfcentral.org/ns/toaster"/>'
SAVE = "<copy-config><target><startup/></target><source><running/></source></copy-config>"


@pytest.fixture(scope="session")
def failing_sync_library(tmp_path_factory):
    library = tmp_path_factory.mktemp("preload") / "failing_sync.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, ROOT / "tests/fixtures/failing_sync.c"], check=True)
    return library


@pytest.fixture
def on_failing_disk(serve, failing_sync_library, tmp_path):
    """Starts a server whose syncs fail while the returned file exists."""

    def start(*flags):
        flag = tmp_path / "failing"
        env = {"LD_PRELOAD": str(failing_sync_library), "FAIL_SYNC_WHILE": str(flag)}
        return serve(*flags, yang=YANG, modules=["ledger", "toaster"], env=env), flag

    return start


@pytest.mark.parametrize("with_startup", [False, True], ids=["commits", "checkpoints"])
def test_kill_9_at_random_moments_loses_and_tears_nothing(serve, with_startup):
    """Each commit adds an entry and counts it. A copy to startup rewrites the checkpoint each time."""
    chance = random.Random(830)
    server = serve(f"--with-startup={str(with_startup).lower()}", yang=YANG, modules=["ledger"])
    acknowledged = 0
    for _ in range(12):
        session = server.session()
        killer = threading.Timer(chance.uniform(0.01, 0.25), server.kill)
        killer.start()
        with contextlib.suppress(Closed):
            while True:
                n = acknowledged + 1
                session.edit(ledger(f"<count>{n}</count><entry><id>{n}</id></entry>"), "candidate")
                session.commit()
                if with_startup:
                    session.rpc(SAVE)
                acknowledged = n
        killer.join()

        saved = server.start().session().get_config(ledger())
        count = int(saved.text("count") or 0)
        assert count in (acknowledged, acknowledged + 1)
        assert sorted(map(int, saved.texts("id"))) == list(range(1, count + 1))
        acknowledged = count
    assert acknowledged > 0
    assert not [path for path in server.state_dir.iterdir() if path.suffix in (".commits", ".damaged", ".edited")]


def test_kill_9_during_a_background_checkpoint_loses_nothing(serve):
    server = serve(yang=YANG, modules=["ledger"])
    server.session().edit(ledger("".join(f"<entry><id>{n}</id></entry>" for n in range(20_000))))
    staged = server.state_dir / "startup-cfg.xml.tmp"
    for attempt in range(3):
        # Only a commit in proportion to the file brings a rewrite.
        text, before = str(attempt) * 2_000_000, server.startup_file.stat().st_mtime_ns
        server.session().edit(note(text))
        while not staged.exists() and server.startup_file.stat().st_mtime_ns == before:
            pass
        server.kill()
        staged.unlink(missing_ok=True)
        saved = server.start().session().get_config(ledger())
        assert (saved.text("note"), len(saved.all("entry"))) == (text, 20_000)


@pytest.mark.parametrize("persist", ["", "<persist>p</persist>"], ids=["plain", "persistent"])
@pytest.mark.parametrize("end", ["kill", "stop"])
def test_an_unconfirmed_commit_does_not_survive_the_server(serve, persist, end):
    server = serve(yang=YANG, modules=["ledger"])
    session = server.session()
    session.edit(note("before"))
    session.edit(note("unconfirmed"), "candidate")
    session.commit(f"<confirmed/>{persist}")
    getattr(server, end)()
    assert read_note(server.start().session()) == "before"


def test_a_confirmed_commit_survives_a_crash(serve):
    server = serve(yang=YANG, modules=["ledger"])
    session = server.session()
    session.edit(note("confirmed"), "candidate")
    session.commit("<confirmed/>")
    session.commit()
    server.kill()
    assert read_note(server.start().session()) == "confirmed"


def test_a_failed_sync_fails_the_commit_and_rolls_the_plugin_back(on_failing_disk):
    server, failing = on_failing_disk()
    session = server.session()
    session.edit(note("kept"))
    failing.touch()
    with pytest.raises(RpcError, match="Input/output error"):
        session.edit(note("refused") + TOASTER)
    assert read_note(session) == "kept"
    assert session.refused(MAKE_TOAST).tag == "resource-denied"

    failing.unlink()
    session.edit(ledger("<count>1</count>"))
    server.kill()
    saved = server.start().session().get_config()
    assert (saved.text("note"), saved.text("count"), saved.all("toaster")) == ("kept", "1", [])


@pytest.mark.parametrize("with_startup", [False, True], ids=["commit", "copy"])
def test_a_refused_save_does_not_come_back_although_the_disk_never_recovered(on_failing_disk, with_startup):
    server, failing = on_failing_disk(f"--with-startup={str(with_startup).lower()}")
    session = server.session()

    def save(text):
        session.edit(note(text))
        if with_startup:
            session.rpc(SAVE)

    save("first")
    save("kept")
    failing.touch()
    for _ in range(2):
        with pytest.raises(RpcError):
            save("refused")
    server.kill()
    failing.unlink()
    assert read_note(server.start().session()) == "kept"


def test_a_full_disk_fails_commits_until_there_is_room(new_server):
    if subprocess.run(["unshare", "-rm", "mount", "-t", "tmpfs", "none", "/tmp"], capture_output=True).returncode:
        pytest.skip("this user cannot make a mount namespace")
    server = new_server(yang=YANG, modules=["ledger"])
    on_small_disk = 'mkdir -p "$0.seed" && cp -r "$0/host-keys" "$0.seed" && mount -t tmpfs -o size=8m none "$0" && cp -r "$0.seed/." "$0" && exec "$@"'
    server.wrapper = [
        "unshare",
        "-m" if server.superuser == "root" else "-rm",
        "sh",
        "-c",
        on_small_disk,
        str(server.state_dir),
    ]
    session = server.start().session(server.superuser)
    session.edit(note("kept"))

    filler = Path(f"/proc/{server.process.pid}/root{server.state_dir}/filler")
    with contextlib.suppress(OSError):
        filler.write_bytes(bytes(8 << 20))
    with pytest.raises(RpcError, match="No space left"):
        session.edit(note("x" * 2_000_000))
    assert read_note(session) == "kept"

    filler.unlink()
    session.edit(note("room again"))
    eventually(lambda: "room again" in filler.with_name("startup-cfg.xml").read_text())


def test_the_checkpoint_follows_when_writes_go_quiet_and_the_one_before_is_kept(serve):
    server = serve(yang=YANG, modules=["ledger"])
    server.session().edit(note("first"))
    server.session().edit(note("second"))
    eventually(lambda: "second" in server.startup_file.read_text())
    assert "first" in (server.state_dir / "backup-cfg.xml").read_text()
    assert server.startup_file.stat().st_mode & 0o077 == 0


@pytest.fixture
def large(serve):
    """A server whose checkpoint is a megabyte."""
    server = serve(yang=YANG, modules=["ledger"])
    server.session().edit(ledger("".join(f"<entry><id>{n}</id><text>{'x' * 1000}</text></entry>" for n in range(1000))))
    return server


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_small_commits_to_a_large_configuration_stay_in_the_journal_until_the_server_ends(large, end):
    session, before = large.session(), large.startup_file.read_bytes()
    for text in ("first", "last"):
        session.edit(note(text))
        # A pause after which a small configuration is rewritten.
        time.sleep(1.5)
    assert large.startup_file.read_bytes() == before
    getattr(large, end)()
    assert ("last" in large.startup_file.read_text()) == (end == "stop")
    assert read_note(large.start().session()) == "last"
    eventually(lambda: "last" in large.startup_file.read_text())


@pytest.mark.parametrize(("commits", "length"), [(1, 600_000), (140, 1)], ids=["long", "many"])
def test_a_large_checkpoint_is_rewritten_when_the_journal_is_in_proportion(large, commits, length):
    session = large.session()
    for n in range(commits):
        session.edit(note(str(n) * length))
    eventually(lambda: "<note>" in large.startup_file.read_text())


def test_a_configuration_that_a_short_commit_makes_small_reaches_the_file(large):
    large.session().edit(note("all that is left"), options="<default-operation>replace</default-operation>")
    eventually(lambda: "all that is left" in large.startup_file.read_text())
    assert "<entry>" not in large.startup_file.read_text()


def test_a_plugin_that_keeps_a_large_configuration_gets_each_small_change(new_server, tmp_path):
    keeper = Recorder("r", system=True).register("system")
    rig = Rig(new_server, tmp_path, [keeper]).start()
    rig.session.edit(keeper.item("large", "x" * 300_000))
    rig.wait_for_call("r save-config")
    rig.calls()
    rig.session.edit(keeper.item("small"))
    assert "<name>small</name>" in rig.wait_for_call("r save-config")


def test_an_empty_commit_rewrites_a_missing_file(serve):
    server = serve(yang=YANG, modules=["ledger"])
    session = server.session()
    session.edit(note("here"))
    server.startup_file.unlink()
    session.commit()
    assert "here" in server.startup_file.read_text()


def test_with_startup_only_a_copy_saves(serve):
    server = serve("--with-startup", "true", yang=YANG, modules=["ledger"])
    session = server.session()
    session.edit(note("saved"))
    session.rpc(SAVE)
    session.edit(note("not saved"))
    assert read_note(server.restart().session()) == "saved"
