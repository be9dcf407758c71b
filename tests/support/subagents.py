"""Sub-agents for tests: a real `wasil subsystem`, and a connection that a test speaks on by hand."""

import os
import shutil
import signal
import socket
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from .paths import PLUGINS, WASIL
from .recorder import Recorder, Rig
from .server import Server
from .session import BASE, WASIL_SYSTEM, Closed, Message, Session
from .waiting import PATIENCE, eventually

YCONTROL = "http://yumaworks.com/ns/yumaworks-ycontrol"
SIL_SA = "http://yumaworks.com/ns/yumaworks-sil-sa"
EXTENSIONS = "urn:wasil:sil-sa"


def states(session: Session) -> dict[str, str]:
    """Each plugin and sub-agent in /plugins, with its state."""
    entries = session.get(f'<plugins xmlns="{WASIL_SYSTEM}"/>').all("plugins/plugin")
    return {entry.findtext("name"): entry.findtext("state") for entry in entries}


def await_state(session: Session, state: str, *names: str) -> None:
    eventually(lambda: all(states(session).get(name) == state for name in names), f"{names} to be {state}")


class Subsystem:
    """`wasil subsystem`, with copies of some built plugins on its run path."""

    def __init__(
        self,
        folder: Path,
        server: object,
        name: str,
        *flags: object,
        plugins: Sequence[str] = (),
        config: str = "",
        wrapper: Sequence[str] = (),
    ) -> None:
        self.folder, self.name, self.runpath = folder, name, folder / "plugins"
        self.runpath.mkdir(parents=True)
        for plugin in plugins:
            shutil.copy(PLUGINS / f"{plugin}.wasm", self.runpath)
        (folder / "subsystem.toml").write_text(config)
        fixed = ["--server", server, "--id", name, "--runpath", self.runpath, "--config", folder / "subsystem.toml"]
        self.command = [*wrapper, *map(str, [WASIL, "subsystem", *fixed, *flags])]
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> Self:
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, process_group=0)
        return self

    def signal(self, number: signal.Signals) -> None:
        assert self.process
        self.process.send_signal(number)
        if number == signal.SIGSTOP:
            # Its other threads run on until the one that got the signal is scheduled.
            os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WNOWAIT)

    def wait(self) -> int:
        assert self.process
        return self.process.wait(PATIENCE)

    def kill(self) -> None:
        if self.process and self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")

    def wait_for_log(self, text: str) -> None:
        eventually(lambda: text in self.log(), f"{text!r} in the subsystem's log")


class SubsystemRig(Rig):
    """A server that has only the recorders' YANG, and a subsystem that runs them."""

    def __init__(
        self,
        new_server: Callable[..., Server],
        folder: Path,
        recorders: Sequence[Recorder],
        flags: Sequence[str] = (),
        yang: Mapping[str, str] | None = None,
    ) -> None:
        modules = {name: text for recorder in recorders for name, text in recorder.modules.items()}
        super().__init__(new_server, folder, recorders, flags, modules | dict(yang or {}))
        # The servers of a test run pass this cache on.
        state = ("--state-dir", self.server.state_dir)
        self.subsystem = Subsystem(self.server.folder / "card", self.server.socket, "card", *state, config=self.config)

    def start(self, load: bool = True) -> Self:
        for recorder in self.recorders:
            recorder.pack(self.subsystem.runpath)
        self.session = self.server.start().session()
        for module in (module for recorder in self.recorders for module in recorder.modules):
            self.session.load(module)
        self.subsystem.start()
        self.settle()
        self.calls()
        return self

    def close(self) -> None:
        self.subsystem.kill()
        print(self.subsystem.log()[-10_000:])

    def settle(self) -> None:
        await_state(self.session, "running", *(f"card/{recorder.name}" for recorder in self.recorders))

    def title(self, recorder: Recorder) -> str:
        return f"sub-agent card/{recorder.name}"


class Wire:
    """A sub-agent's connection on the local socket. The prefix `w` is wasil-sil-sa's."""

    def __init__(self, path: Path, name: str = "hand") -> None:
        self.name, self._sent, self._buffer = name, 0, b""
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        self.socket.connect(str(path))
        uris = ["urn:ietf:params:netconf:base:1.0", "urn:wasil:capability:sil-sa:1.0"]
        capabilities = "".join(f"<capability>{uri}</capability>" for uri in uris)
        self.send_raw(f'<hello xmlns="{BASE}"><capabilities>{capabilities}</capabilities></hello>')
        self._next()

    def send_raw(self, text: str) -> None:
        self.socket.sendall(f"{text}]]>]]>".encode())

    def send(self, kind: str, body: str, number: Any = None) -> None:
        """`body` is the child of <sil-sa>, unless it is <ok/> or an <error>."""
        self._sent += 1
        if not body.startswith(("<ok/>", "<error>")):
            body = f'<payload><sil-sa xmlns="{SIL_SA}">{body}</sil-sa></payload>'
        head = f"<message-id>{number or self._sent}</message-id><message-type>subsys-{kind}</message-type>"
        head += f"<server-id/><subsys-id>{self.name}</subsys-id><service-id>sil-sa</service-id>"
        self.send_raw(f'<ycontrol xmlns="{YCONTROL}" xmlns:w="{EXTENSIONS}">{head}{body}</ycontrol>')

    def receive(self) -> Message:
        """The next message that is no ping."""
        while (message := self._next()).all("ping"):
            self.answer(message)
        return message

    def ask(self, body: str) -> Message:
        self.send("request", body)
        return self.receive()

    def answer(self, request: Message, body: str = "<ok/>") -> None:
        self.send("response", body, request.text("message-id"))

    def expect(self, name: str, answer: str | None = "<ok/>") -> Message:
        """Receives a message of this name, and if it is a request, answers it."""
        message = self.receive()
        assert message.all(f"sil-sa/{name}"), message
        if answer and message.text("message-type") == "server-request":
            self.answer(message, answer)
        return message

    def register(self, module: str, handlers: str, options: str = "") -> Self:
        assert self.ask("<config-request/>").all("config-response")
        entry = f"<register><module>{module}</module>{handlers}</register>"
        response = self.ask(f"<register-request>{entry}{options}</register-request>")
        assert response.all("ycontrol/ok"), response
        self.send("event", "<trigger-replay/>")
        return self

    def _next(self) -> Message:
        while b"]]>]]>" not in self._buffer:
            try:
                received = self.socket.recv(1 << 16)
            except ConnectionError as error:
                raise Closed from error
            if not received:
                raise Closed
            self._buffer += received
        message, self._buffer = self._buffer.split(b"]]>]]>", 1)
        return Message(message)
