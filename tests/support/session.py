"""A small NETCONF client, over the local socket or over a command such as OpenSSH's."""

import re
import socket
import subprocess
from collections import deque
from pathlib import Path
from typing import Any, Self

from lxml import etree

from .waiting import PATIENCE

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
YUMA_SYSTEM = "http://netconfcentral.org/ns/yuma-system"
WASIL_SYSTEM = "urn:wasil:system"
HELLO = (
    f'<hello xmlns="{BASE}"><capabilities>'
    "<capability>urn:ietf:params:netconf:base:1.1</capability></capabilities></hello>]]>]]>"
)


class Closed(Exception):
    """The server ended the session."""


class Message:
    """A message from the server. Paths are XPath without namespaces, and match at any depth."""

    def __init__(self, raw: bytes) -> None:
        self.xml = raw.decode()
        self.root: Any = etree.fromstring(raw.strip(), etree.XMLParser(huge_tree=True))
        for element in self.root.iter(etree.Element):
            element.tag = etree.QName(element).localname

    def all(self, path: str) -> list[Any]:
        return list(self.root.xpath(f"//{path}"))

    def texts(self, path: str) -> list[str]:
        return [element.text or "" for element in self.all(path)]

    def text(self, path: str) -> str | None:
        return next(iter(self.texts(path)), None)

    def __repr__(self) -> str:
        return self.xml[:4000]


class RpcError(Exception):
    """A reply's first rpc-error."""

    def __init__(self, reply: Message) -> None:
        super().__init__(repr(reply))
        self.reply = reply
        self.tag = reply.text("error-tag")
        self.app_tag = reply.text("error-app-tag")
        self.path = reply.text("error-path")
        self.message = reply.text("error-message") or ""


class Session:
    """Each operation raises RpcError if the server refuses it. The prefix `nc` is declared."""

    def __init__(self, channel: socket.socket, process: "subprocess.Popen[bytes] | None" = None) -> None:
        channel.settimeout(PATIENCE)
        self._channel, self._process = channel, process
        self._buffer = bytearray()
        self._notifications: deque[Message] = deque()
        self._sent = 0
        self.hello = Message(self._read_until(b"]]>]]>"))
        self.id = int(self.hello.text("session-id") or 0)
        self.capabilities = self.hello.texts("capability")
        channel.sendall(HELLO.encode())

    @classmethod
    def on_socket(cls, path: Path) -> Self:
        channel = socket.socket(socket.AF_UNIX)
        channel.connect(str(path))
        return cls(channel)

    @classmethod
    def through(cls, command: list[str], **options: Any) -> Self:
        ours, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen(command, stdin=theirs.fileno(), stdout=theirs.fileno(), **options)
        return cls(ours, process)

    def send(self, operation: str) -> None:
        """Sends a request without waiting for its reply."""
        self._sent += 1
        body = f'<rpc xmlns="{BASE}" xmlns:nc="{BASE}" message-id="{self._sent}">{operation}</rpc>'.encode()
        try:
            self._channel.sendall(b"\n#%d\n%s\n##\n" % (len(body), body))
        except ConnectionError as error:
            raise Closed from error

    def reply(self) -> Message:
        while (message := self._receive()).root.tag == "notification":
            self._notifications.append(message)
        if message.root.find("rpc-error") is not None:
            raise RpcError(message)
        return message

    def rpc(self, operation: str) -> Message:
        self.send(operation)
        return self.reply()

    def refused(self, operation: str) -> RpcError:
        """The error for a request that must fail."""
        try:
            reply = self.rpc(operation)
        except RpcError as error:
            return error
        raise AssertionError(f"the server accepted {operation}: {reply}")

    def edit(self, config: str, target: str = "running", options: str = "") -> Message:
        return self.rpc(f"<edit-config><target><{target}/></target>{options}<config>{config}</config></edit-config>")

    def commit(self, options: str = "") -> Message:
        return self.rpc(f"<commit>{options}</commit>")

    def get(self, subtree: str | None = None) -> Message:
        return self.rpc(f"<get>{_filter(subtree)}</get>")

    def get_config(self, subtree: str | None = None, source: str = "running") -> Message:
        return self.rpc(f"<get-config><source><{source}/></source>{_filter(subtree)}</get-config>")

    def load(self, module: str, options: str = "") -> Message:
        return self.rpc(f'<load xmlns="{YUMA_SYSTEM}"><module>{module}</module>{options}</load>')

    def unload(self, module: str) -> Message:
        return self.rpc(f'<unload xmlns="{WASIL_SYSTEM}"><module>{module}</module></unload>')

    def upgrade(self, module: str) -> Message:
        return self.rpc(f'<upgrade xmlns="{WASIL_SYSTEM}"><module>{module}</module></upgrade>')

    def subscribe(self, options: str = "") -> Message:
        namespace = "urn:ietf:params:xml:ns:netconf:notification:1.0"
        return self.rpc(f'<create-subscription xmlns="{namespace}">{options}</create-subscription>')

    def notification(self, name: str | None = None) -> Message:
        """The next notification, or the next that holds an element with this name."""
        while True:
            message = self._notifications.popleft() if self._notifications else self._receive()
            assert message.root.tag == "notification", message
            if name is None or message.all(name):
                return message

    def close(self) -> None:
        """Drops the connection, with no close-session."""
        self._channel.close()
        if self._process:
            self._process.kill()
            self._process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _receive(self) -> Message:
        chunks: list[bytes] = []
        while True:
            self._read_until(b"\n#")
            header = self._read_until(b"\n")
            if header == b"#":
                return Message(b"".join(chunks))
            assert re.fullmatch(rb"[1-9][0-9]*", header), header
            while len(self._buffer) < int(header):
                self._fill()
            chunks.append(self._take(int(header)))

    def _read_until(self, mark: bytes) -> bytes:
        while (end := self._buffer.find(mark)) < 0:
            self._fill()
        return self._take(end + len(mark))[:end]

    def _take(self, count: int) -> bytes:
        taken = bytes(self._buffer[:count])
        del self._buffer[:count]
        return taken

    def _fill(self) -> None:
        try:
            received = self._channel.recv(1 << 18)
        except ConnectionError as error:
            raise Closed from error
        if not received:
            raise Closed
        self._buffer += received


def _filter(subtree: str | None) -> str:
    return "" if subtree is None else f'<filter type="subtree">{subtree}</filter>'
