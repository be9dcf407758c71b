"""`wasil subsystem` runs the server's own plugin files, and comes back from whatever befalls either."""

import signal

import pytest

from support import RpcError, eventually, wasil
from support.session import WASIL_SYSTEM
from support.subagents import await_state, states

NS = "http://netconfcentral.org/ns/toaster"
TOASTER = f'<toaster xmlns="{NS}"/>'
REMOVE = f'<toaster xmlns="{NS}" nc:operation="remove"/>'
TOAST = f'<make-toast xmlns="{NS}"><toasterDoneness>1</toasterDoneness></make-toast>'
CANCEL = f'<cancel-toast xmlns="{NS}"/>'
FORGET = f'<forget-subagent xmlns="{WASIL_SYSTEM}"><name>card1</name></forget-subagent>'
CARD = "card1/toaster"


@pytest.fixture
def toasting(bare_server, new_subsystem):
    """A server with only the toaster's YANG, its subsystem, and a session that has made /toaster."""

    def start(**options):
        server = bare_server(**options)
        card = new_subsystem(server.socket, "card1", plugins=["toaster", "rogue"]).start()
        session = server.session()
        await_state(session, "running", CARD)
        session.edit(TOASTER)
        return server, card, session

    return start


def toast(session):
    session.rpc(TOAST)
    assert session.get(TOASTER).text("toasterStatus") == "down"
    assert session.refused(TOAST).tag == "in-use"
    session.rpc(CANCEL)


def refusal(call, *arguments):
    with pytest.raises(RpcError) as error:
        call(*arguments)
    return error.value.message


def test_toast_kill_and_toast_again(toasting):
    _, card, session = toasting()
    assert states(session) == {CARD: "running"}
    session.subscribe()
    toast(session)
    assert session.notification("toastDone").text("toastStatus") == "cancelled"

    card.kill()
    assert session.notification("subagent-disconnected").text("name") == CARD
    for call, request in (session.rpc, TOAST), (session.edit, REMOVE), (session.get, TOASTER):
        assert f"sub-agent {CARD} is down" in refusal(call, request)
    assert session.get().texts("plugins/plugin/state") == ["down"]

    card.start()
    assert session.notification("subagent-connected").text("name") == CARD
    session.rpc(TOAST)
    assert session.notification("toastDone").text("toastStatus") == "done"


def test_it_outlives_the_server_and_is_waited_for(toasting):
    server, card, _ = toasting()
    card.signal(signal.SIGSTOP)
    session = server.restart().session()
    assert states(session) == {CARD: "down"}
    assert CARD in refusal(session.edit, REMOVE)
    card.signal(signal.SIGCONT)
    await_state(session, "running", CARD)
    toast(session)


def test_one_that_is_gone_can_be_forgotten_and_still_return(toasting):
    server, card, session = toasting()
    assert session.refused(FORGET).tag == "in-use"
    card.signal(signal.SIGTERM)
    assert card.wait() == 0
    await_state(session, "down", CARD)
    session.rpc(FORGET)
    session.edit(REMOVE)
    session = server.restart().session()
    assert states(session) == {}

    card.start()
    await_state(session, "running", CARD)
    assert session.refused(TOAST).tag == "resource-denied"


@pytest.mark.parametrize(("call", "request_"), [("edit", REMOVE), ("get", TOASTER), ("rpc", TOAST)])
def test_one_that_hangs_fails_by_its_deadline(toasting, call, request_):
    server, card, session = toasting(config="[subsystem.card1.limits]\ndeadline = '2s'\n")
    card.signal(signal.SIGSTOP)
    message = refusal(getattr(session, call), request_)
    assert CARD in message
    assert "deadline" in message
    assert server.session().get_config(TOASTER).all("toaster")
    card.signal(signal.SIGCONT)
    await_state(session, "running", CARD)
    session.rpc(CANCEL)
    toast(session)


def test_it_follows_the_modules_and_a_trap_stays_in_its_plugin(bare_server, new_subsystem):
    server = bare_server(plugins=["toaster", "rogue"], modules=[])
    card = new_subsystem(server.socket, "card1", plugins=["toaster", "rogue"]).start()
    card.wait_for_log("no plugin on the run path")
    session = server.session()
    session.load("toaster")
    await_state(session, "running", CARD)
    session.edit(TOASTER)
    session.rpc(TOAST)

    session.load("rogue")
    for how in ("panic", "spin"):
        await_state(session, "running", "card1/rogue")
        assert "card1/rogue" in refusal(session.rpc, f'<misbehave xmlns="urn:wasil:rogue"><how>{how}</how></misbehave>')
    session.rpc(CANCEL)
    assert session.get(f'<plugins xmlns="{WASIL_SYSTEM}"/>').text(f"plugin[name='{CARD}']/restarts") == "0"

    session.unload("rogue")
    session.upgrade("toaster")
    eventually(lambda: states(session) == {CARD: "running"})
    toast(session)


def test_a_second_process_cannot_take_a_name_in_use(toasting, new_subsystem):
    server, _, session = toasting()
    session.rpc(TOAST)
    new_subsystem(server.socket, "card1", plugins=["toaster"]).start().wait_for_log("is connected already")
    assert session.refused(TOAST).tag == "in-use"


def test_hooks_and_actions(bare_server, new_subsystem):
    names = ["sethook-example", "ex-action"]
    server = bare_server(plugins=names)
    new_subsystem(server.socket, "card1", plugins=names).start()
    session = server.session()
    await_state(session, "running", *(f"card1/{name}" for name in names))
    hook, action = (
        next(it.split("?")[0] for it in session.get().texts("module/namespace") if key in it)
        for key in ("sethook", "ex-action")
    )
    session.edit(f'<trigger xmlns="{hook}">add-edit</trigger><server xmlns="{action}"><name>s</name></server>')
    assert session.get_config().text("interface[name='vlan1']/hook-node") == "1000"
    reset = f'<server xmlns="{action}"><name>s</name><reset><reset-msg>now</reset-msg></reset></server>'
    assert session.rpc(f'<action xmlns="urn:ietf:params:xml:ns:yang:1">{reset}</action>').all("reset-finished-at")


def over_ssh(server, new_subsystem, user, known_hosts=None):
    login = ("--private-key", server.key, "--known-hosts", known_hosts or server.known_hosts)
    return new_subsystem(f"ssh://{user}@127.0.0.1:{server.port}", "card1", *login, plugins=["toaster"]).start()


def test_over_ssh_only_those_allowed_get_in(bare_server, new_subsystem, tmp_path):
    server = bare_server(config="[subsystem.card1]\nusers = ['alice']\nmodules = []\n")
    (tmp_path / "empty").touch()
    (tmp_path / "wrong").write_text(f"[127.0.0.1]:{server.port} {server.key.with_suffix('.pub').read_text()}")
    for user, known_hosts, cause in [
        ("bob", None, "bob may not act as subsystem card1"),
        (server.superuser, None, "may not act as subsystem card1"),
        ("alice", tmp_path / "empty", "is not in"),
        ("alice", tmp_path / "wrong", "has changed"),
    ]:
        card = over_ssh(server, new_subsystem, user, known_hosts)
        assert card.wait() == 1
        assert cause in card.log()

    card = over_ssh(server, new_subsystem, "alice")
    card.wait_for_log("no plugin on the run path")
    card.kill()
    server.config.write_text("[subsystem.card1]\nusers = ['alice']\nmodules = ['toaster']\n")
    card.start()
    session = server.session()
    await_state(session, "running", CARD)
    session.edit(TOASTER)
    toast(session)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--id", "a b", "--runpath", "."], 2, "expected a letter"),
        (["--id", "a", "--runpath", ".", "--server", "ssh://nobody"], 2, "ssh://USER@HOST:PORT"),
        (["--id", "a", "--runpath", "missing", "--server", "s"], 1, "no folder that exists"),
        (["--id", "a", "--runpath", ".", "--server", "s", "--config", "bad.toml"], 1, "unknown field `plugins`"),
    ],
)
def test_wrong_usage(tmp_path, flags, status, cause):
    (tmp_path / "bad.toml").write_text("[plugins.toaster]\n")
    assert cause in wasil("subsystem", *flags, status=status, cwd=tmp_path, timeout=60).stderr
