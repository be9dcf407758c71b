"""A sub-agent for lamps.yang, in plain Python. Usage: lamps.py SOCKET ID"""

import itertools
import socket
import sys
import time
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring
from xml.sax.saxutils import escape

YCONTROL = "http://yumaworks.com/ns/yumaworks-ycontrol"
SIL_SA = "http://yumaworks.com/ns/yumaworks-sil-sa"
LAMPS = "urn:wasil:example:lamps"
HELLO = """<hello xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><capabilities>
<capability>urn:ietf:params:netconf:base:1.0</capability>
<capability>urn:wasil:capability:sil-sa:1.0</capability></capabilities></hello>]]>]]>"""
REGISTER = """<register-request><register><module>lamps</module>
<path>/lamps:lamp</path><get-path>/lamps:lit</get-path><rpc-name>blink</rpc-name></register></register-request>"""
OK = "<ok/>"


def text(element: Element, path: str) -> str:
    return element.findtext("/".join(f"{{*}}{step}" for step in path.split("/")), "")


def payload(content: str) -> str:
    return f'<payload><sil-sa xmlns="{SIL_SA}">{content}</sil-sa></payload>'


def error(message: str, edit: str = "1") -> str:
    details = f"<error-message>{escape(message)}</error-message><error-index>{edit}</error-index>"
    return f"<error><error-number>0</error-number>{details}</error>"


def leaves(**values: str) -> str:
    return "".join(f'<{name} xmlns="{LAMPS}">{escape(value)}</{name}>' for name, value in values.items())


class Panel:
    """One connection. It starts with no lamps, and the replay brings them."""

    def __init__(self, server: socket.socket, name: str) -> None:
        self.server, self.name, self.ids = server, name, itertools.count(1)
        self.lamps: dict[str, str] = {}
        self.pending: dict[str, list[Element]] = {}

    def send(self, kind: str, body: str, number: str = "") -> None:
        head = f"<message-id>{number or next(self.ids)}</message-id><message-type>subsys-{kind}</message-type>"
        head += f"<server-id/><subsys-id>{self.name}</subsys-id><service-id>sil-sa</service-id>"
        self.server.sendall(f'<ycontrol xmlns="{YCONTROL}">{head}{body}</ycontrol>]]>]]>'.encode())

    def messages(self) -> Iterator[Element]:
        buffer = b""
        while received := self.server.recv(1 << 16):
            *whole, buffer = (buffer + received).split(b"]]>]]>")
            yield from (fromstring(message.strip()) for message in whole)

    def run(self) -> None:
        self.server.sendall(HELLO.encode())
        self.send("request", payload("<config-request/>"))
        self.send("request", payload(REGISTER))
        self.send("event", payload("<trigger-replay/>"))
        for message in self.messages():
            if refusal := text(message, "error/error-message"):
                raise ConnectionError(refusal)
            for content in message.iterfind("{*}payload/{*}sil-sa/*"):
                answer = self.handle(content.tag.partition("}")[2], content)
                if text(message, "message-type") == "server-request":
                    self.send("response", answer, text(message, "message-id"))

    def handle(self, kind: str, request: Element) -> str:
        transaction = text(request, "transaction-id")
        echo = f"<transaction-id>{transaction}</transaction-id>"
        match kind:
            case "start-transaction" if text(request, "reverse-edit") == "true":
                self.carry_out(request.findall("{*}edit"))
            case "start-transaction":
                for edit in request.iterfind("{*}edit"):
                    if int(text(edit, "newval/lamp/watts") or 0) > 60:
                        return error(f"{self.name} takes at most 60 W", text(edit, "id"))
                if text(request, "validate") != "true":
                    self.pending[transaction] = request.findall("{*}edit")
            case "continue-transaction" if text(request, "phase") == "apply":
                pass  # A real device would reserve what the commit needs.
            case "continue-transaction" if text(request, "phase") == "commit":
                self.carry_out(self.pending.pop(transaction))
            case "continue-transaction" | "cancel-transaction":
                self.pending.pop(transaction, None)
            case "get-request":
                rows = (leaves(panel=self.name, name=name, watts=watts) for name, watts in self.lamps.items())
                entries = "".join(f"<entry><values>{row}</values></entry>" for row in rows)
                return payload(f"<get-response>{echo}{entries}</get-response>")
            case "rpc-request":
                event = "<module-name>lamps</module-name><event-name>blinked</event-name>"
                parms = leaves(name=text(request, "rpc-input/name"))
                self.send("event", payload(f"<notification>{event}<parms>{parms}</parms></notification>"))
                return payload(f"<rpc-response>{echo}<rpc-output>{leaves(panel=self.name)}</rpc-output></rpc-response>")
            case _:
                return error(f"{kind} is not supported")
        return OK

    def carry_out(self, edits: list[Element]) -> None:
        for edit in edits:
            if text(edit, "operation") == "delete":
                del self.lamps[text(edit, "keys/name")]
            else:
                self.lamps[text(edit, "keys/name")] = text(edit, "newval/lamp/watts")


if __name__ == "__main__":
    while True:
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.connect(sys.argv[1])
                Panel(connection, sys.argv[2]).run()
        except OSError as cause:
            print(cause, file=sys.stderr)
        time.sleep(1)
