"""A server and two subsystems, each in a network namespace of its own, and a link cut in mid-commit."""

import shutil
import subprocess

import pytest

from support import RpcError, eventually
from support.recorder import Recorder
from support.subagents import Wire, await_state

# On the loopback interface of the server's namespace, which only the two cards can reach.
ADDRESS = "192.0.2.1"


class Namespace:
    """It lasts as long as the process that holds it."""

    def __init__(self):
        command = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
        self.holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if not self.holder.stdout.readline():
            pytest.skip("this user cannot make network namespaces")
        self.wrapper = ["nsenter", "--target", str(self.holder.pid), "--net"]
        self.ip("link set lo up")

    def ip(self, *commands):
        subprocess.run([*self.wrapper, "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


@pytest.fixture
def namespaces():
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        pytest.skip("unshare, nsenter and ip are needed")
    made = [Namespace() for _ in range(3)]
    yield made
    for namespace in made:
        namespace.holder.communicate()


def test_a_link_is_cut_between_apply_and_commit(namespaces, new_server, new_subsystem, tmp_path_factory):
    chassis, *slots = namespaces
    chassis.ip(f"address add {ADDRESS}/32 dev lo")
    recorders = [Recorder("r").register("edits", "item") for _ in slots]
    tables = "".join(
        f"[subsystem.card{it}]\nusers = ['alice']\nmodules = ['r']\nlimits.deadline = '3s'\n" for it in (0, 1)
    )
    options = {"yang": recorders[0].modules, "modules": ["r"], "config": tables, "wrapper": chassis.wrapper}
    server = new_server("--address", ADDRESS, built_plugins=False, **options).start()
    server.known_hosts.write_text(server.known_hosts.read_text().replace("127.0.0.1", ADDRESS))

    for number, (slot, recorder) in enumerate(zip(slots, recorders, strict=True)):
        near, far = (f"192.0.2.{4 * number + host}" for host in (5, 6))
        chassis.ip(
            f"link add card{number} type veth peer name uplink netns {slot.holder.pid}",
            f"address add {near}/30 dev card{number}",
            f"link set card{number} up",
        )
        slot.ip(f"address add {far}/30 dev uplink", "link set uplink up", f"route add {ADDRESS} via {near}")
        recorder.settle_in(tmp_path_factory.mktemp("r"))
        (recorder.folder / "trace").touch()
        url, login = (
            f"ssh://alice@{ADDRESS}:{server.port}",
            ("--private-key", server.key, "--known-hosts", server.known_hosts),
        )
        card = new_subsystem(url, f"card{number}", *login, config=recorder.config(), wrapper=slot.wrapper)
        recorder.pack(card.runpath)
        card.start()

    def last_call(recorder):
        return (recorder.folder / "trace").read_text().splitlines()[-1]

    # A third sub-agent holds the transaction in its apply phase while the link is cut.
    session = server.session()
    await_state(session, "running", "card0/r", "card1/r")
    session.edit(recorders[0].item("kept", "1"))
    pacer = Wire(server.socket).register("r", "<path>/r:item</path>")
    for _ in range(3):
        pacer.answer(pacer.receive())
    await_state(session, "running", "hand")

    session.send(
        f"<edit-config><target><running/></target><config>{recorders[0].item('kept', '2')}</config></edit-config>"
    )
    pacer.expect("start-transaction")
    apply = pacer.expect("continue-transaction", None)
    eventually(lambda: all(last_call(it).startswith("r apply modify") for it in recorders), "both cards to apply")
    chassis.ip("link set card1 down")
    pacer.answer(apply)
    while (request := pacer.receive()).text("phase") == "commit":
        pacer.answer(request)
    pacer.answer(request)
    with pytest.raises(RpcError, match="sub-agent card1/r failed: it did not answer within its deadline"):
        session.reply()
    pacer.socket.close()

    expected = {"item[name='kept']": "1"}
    assert last_call(recorders[0]).startswith("r rollback")
    assert recorders[0].view() == expected
    assert session.get_config().text("item/value") == "1"
    await_state(session, "down", "card1/r")

    chassis.ip("link set card1 up")
    await_state(session, "running", "card0/r", "card1/r")
    assert "r commit load /r:item[name='kept']" in (recorders[1].folder / "trace").read_text()
    assert recorders[1].view() == expected
