"""What the server and `wasil subsystem` say to each other is what modules/sil-sa describes."""

import contextlib
import re
import socket
import threading

from support import ROOT, Message, eventually, wasil
from support.recorder import Recorder
from support.subagents import SubsystemRig, await_state

MODULES = ROOT / "modules/sil-sa"


class Tap:
    """A socket that passes everything on to the server's, and keeps a copy."""

    def __init__(self, path, server):
        self.streams, self.listener = [], socket.create_server(str(path), family=socket.AF_UNIX)
        threading.Thread(target=self.accept, args=[server], daemon=True).start()

    def accept(self, server):
        while True:
            near, far = self.listener.accept()[0], socket.socket(socket.AF_UNIX)
            far.connect(str(server))
            for ends in (near, far), (far, near):
                self.streams.append(bytearray())
                threading.Thread(target=self.copy, args=[*ends, self.streams[-1]], daemon=True).start()

    @staticmethod
    def copy(source, sink, stream):
        with contextlib.suppress(ConnectionError):
            while received := source.recv(1 << 16):
                stream += received
                sink.sendall(received)
        sink.shutdown(socket.SHUT_WR)

    def messages(self):
        return [it for stream in self.streams for it in re.findall(rb"<ycontrol .*?</ycontrol>", bytes(stream), re.S)]


def test_every_message_fits_the_modules(new_server, new_subsystem, tmp_path_factory):
    r = Recorder("r").register("transactions").register("operation", "poke").register("dynamic-default", "item/value")
    for role in ("edits", "order-hook", "set-hook", "post-set-hook", "transaction-hook"):
        r.register(role, "item")
    r.on("set-hook create", "add", "set", "/r:echo", "e").on("commit", "notify", "/r:noted")
    r.on("invoke", "submit", "set", "/r:trigger", "t").on("apply delete", "refuse")
    folder = tmp_path_factory.mktemp("r")
    flags = ["--module", next(ROOT.glob("plugins/toaster/yang/*.yang"))]
    rig = SubsystemRig(new_server, folder, [r], flags, {"late": "module late { namespace urn:l; prefix l; }"})
    path = rig.server.folder / "tap"
    tap = Tap(path, rig.server.socket)
    rig.subsystem.command[rig.subsystem.command.index("--server") + 1] = str(path)
    try:
        session = rig.start().session
        new_subsystem(path, "other", plugins=["toaster"]).start()
        await_state(session, "running", "other/toaster")
        session.edit(r.item("a") + '<toaster xmlns="http://netconfcentral.org/ns/toaster"/>', "candidate")
        session.commit()
        session.get()
        session.rpc(r.xml("poke"))
        eventually(lambda: session.get_config().text("trigger") == "t", "the submitted edit")
        session.refused(
            f"<edit-config><target><running/></target><config>{r.item('a', None, 'delete')}</config></edit-config>"
        )
        session.load("late")
        session.edit(r.item("b"))
    finally:
        rig.close()

    shapes = {frozenset(it.tag for it in Message(message).root.iter()): message for message in tap.messages()}
    assert {"default-request", "added-edit", "get-response", "submit-request", "load-event"} <= set().union(*shapes)
    modules = [
        flag for name in ("yumaworks-ycontrol", "yumaworks-sil-sa", "wasil-sil-sa") for flag in ("--module", name)
    ]
    for message in shapes.values():
        (folder / "message.xml").write_bytes(message)
        done = wasil("yang", "validate", "--modpath", MODULES, *modules, folder / "message.xml", status=None)
        assert done.returncode == 0, f"{done.stdout}{done.stderr}{message[:2000]}"
