"""A NETCONF client that adds as little as it can to the times that it takes."""

import contextlib
import os
import select
import signal
import subprocess
import time
import xml.etree.ElementTree as ET
from time import perf_counter as now

NC = "urn:ietf:params:xml:ns:netconf:base:1.0"
CAPABILITY = "urn:ietf:params:netconf:"
XML = '<?xml version="1.0" encoding="UTF-8"?>'
EOM = b"]]>]]>"
CHUNK = 1 << 16  # Some servers refuse very large chunks.


class Failure(Exception):
    """The server gave a wrong answer or broke the protocol."""


class Session:
    """A session on the standard input and output of a command."""

    def __init__(self, command: list[str], timeout: float, pause: float = 0) -> None:
        started = now()
        self.timeout, self.chunked, self.buffer = timeout, False, bytearray()
        self.process = subprocess.Popen(command, start_new_session=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.process.stdin and self.process.stdout
        self.tx, self.rx = self.process.stdin.fileno(), self.process.stdout.fileno()
        os.set_blocking(self.tx, False)
        ours = "".join(f"<capability>{CAPABILITY}base:{v}</capability>" for v in ("1.0", "1.1"))
        hello = f'{XML}<hello xmlns="{NC}"><capabilities>{ours}</capabilities></hello>'
        try:
            theirs = ET.fromstring(self.receive().strip())
            self._send(self._frame(hello), started + timeout)
        except BaseException:
            self.close()
            raise
        self.setup_seconds = now() - started
        self.id = theirs.findtext(f"{{{NC}}}session-id")
        self.capabilities = {(c.text or "").strip() for c in theirs.iter(f"{{{NC}}}capability")}
        self.chunked = CAPABILITY + "base:1.1" in self.capabilities
        time.sleep(pause)  # Some servers lose a request that arrives together with the hello.

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:
            with contextlib.suppress(Failure, OSError):  # Some hang up before they reply.
                self.call("<close-session/>")
        self.close()

    def close(self) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.communicate(timeout=0.5)
        if self.process.returncode is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def call(self, *operations: str) -> tuple[float, list[bytes]]:
        """Run operations one after another; return the seconds taken and the raw replies."""
        requests = [
            self._frame(f'{XML}<rpc message-id="{i}" xmlns="{NC}">{operation}</rpc>')
            for i, operation in enumerate(operations)
        ]
        replies, started = [], now()
        for request in requests:
            self._send(request, started + self.timeout)
            replies.append(self.receive())
        return now() - started, replies

    def ok(self, *operations: str) -> float:
        """The seconds taken by operations that must succeed."""
        seconds, replies = self.call(*operations)
        for reply in replies:
            expect(reply, "ok")
        return seconds

    def receive(self) -> bytes:
        deadline = now() + self.timeout
        if not self.chunked:
            return self._until(EOM, deadline)
        chunks: list[bytes] = []
        while True:
            junk, size = self._until(b"\n#", deadline), self._until(b"\n", deadline)
            if junk.strip() or not (size == b"#" or size.isdigit()):
                raise Failure(f"bad chunk header {(junk + size)[:40]!r}")
            if size == b"#":
                return b"".join(chunks)
            while len(self.buffer) < int(size):
                self._fill(deadline)
            chunks.append(self._take(int(size)))

    def _frame(self, message: str) -> bytes:
        body = message.encode()
        if not self.chunked:
            return body + EOM
        parts = (body[i : i + CHUNK] for i in range(0, len(body), CHUNK))
        return b"".join(b"\n#%d\n%b" % (len(part), part) for part in parts) + b"\n##\n"

    def _send(self, frame: bytes, deadline: float) -> None:
        rest = memoryview(frame)
        while rest:
            try:
                rest = rest[os.write(self.tx, rest) :]
            except BlockingIOError:
                wait(self.tx, select.POLLOUT, deadline)

    def _fill(self, deadline: float) -> None:
        wait(self.rx, select.POLLIN, deadline)
        if not (data := os.read(self.rx, CHUNK)):
            raise Failure("the server closed the session")
        self.buffer += data

    def _take(self, length: int, skip: int = 0) -> bytes:
        data = bytes(self.buffer[:length])
        del self.buffer[: length + skip]  # Dropping the head of a bytearray does not copy.
        return data

    def _until(self, marker: bytes, deadline: float) -> bytes:
        searched = 0
        while (found := self.buffer.find(marker, searched)) < 0:
            searched = max(0, len(self.buffer) - len(marker))
            self._fill(deadline)
        return self._take(found, len(marker))


def wait(descriptor: int, event: int, deadline: float) -> None:
    """Unlike select(), poll() works with the descriptors of 500 sessions open."""
    poll = select.poll()
    poll.register(descriptor, event)
    if (left := deadline - now()) <= 0 or not poll.poll(left * 1000):
        raise TimeoutError


def expect(reply: bytes, tag: str) -> ET.Element:
    root = ET.fromstring(reply.strip())
    if (found := root.find(f"{{*}}{tag}")) is None:
        words = " ".join(root.itertext()).split()
        raise Failure(f"expected <{tag}>, got: {' '.join(words)[:300]}")
    return found


def edit(content: str) -> str:
    return f"<edit-config><target><candidate/></target><config>{content}</config></edit-config>"


def write(session: Session, content: str) -> float:
    """The seconds taken to edit the candidate and commit."""
    return session.ok(edit(content), "<commit/>")


def get_config(content: str, attributes: str = 'type="subtree"') -> str:
    selection = f"<filter {attributes}>{content}</filter>"
    return f"<get-config><source><running/></source>{selection}</get-config>"
