"""`wasil cli`, in batch mode and on a pseudo-terminal."""

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import pexpect
import pyte

from .paths import ROOT, WASIL, wasil
from .server import Server
from .waiting import eventually

SHOP = ROOT / "tests/yang/shop.yang"
# Modules that have nodes and operations of the same names.
NAMESAKES = [ROOT / f"tests/yang/namesakes/{name}.yang" for name in ("north", "south", "annex")]


class Cli:
    """One user's way to one server, with a home folder of its own."""

    def __init__(self, home: Path, flags: Sequence[object]) -> None:
        self.home, self.flags = home, [str(flag) for flag in flags]
        self.env = {"HOME": str(home), "PATH": os.environ["PATH"], "TERM": "xterm"}

    @classmethod
    def of(cls, server: Server, home: Path, *login: object) -> Self:
        address = ["--server", "127.0.0.1", "--port", server.port, "--known-hosts", server.known_hosts]
        return cls(home, [*address, *(login or ("--user", server.superuser, "--private-key", server.key))])

    def run(self, *flags: object, status: int = 0, **options: Any) -> "subprocess.CompletedProcess[str]":
        """Runs it with no terminal to ask anything on."""
        return wasil("cli", *self.flags, *flags, status=status, env=self.env, start_new_session=True, **options)

    def __call__(self, command: str, *flags: object) -> str:
        return self.run("--run-command", command, *flags, input="").stdout

    def refused(self, command: str, *flags: object) -> str:
        return self.run("--run-command", command, *flags, status=1, input="").stderr


class Terminal:
    """The shell on a pseudo-terminal, seen as an emulator draws it."""

    def __init__(self, cli: Cli) -> None:
        self.screen = pyte.Screen(140, 50)
        self._stream = pyte.ByteStream(self.screen)
        self.child = pexpect.spawn(str(WASIL), ["cli", *cli.flags], env=cli.env, dimensions=(50, 140))
        # The line editor asks the terminal where its cursor is.
        self.screen.write_process_input = self.child.send  # type: ignore[method-assign]

    def type(self, keys: str) -> None:
        self.child.send(keys)

    def enter(self, line: str) -> None:
        """Runs a command, and waits for the next prompt."""
        self.expect_line("")
        self.type(line)
        self.expect_line(line)
        self.type("\r")
        self.expect_line("")

    def text(self) -> str:
        try:
            while True:
                self._stream.feed(self.child.read_nonblocking(65536, timeout=0))
        except (pexpect.TIMEOUT, pexpect.EOF):
            return "\n".join(line.rstrip() for line in self.screen.display).rstrip()

    def expect(self, text: str) -> None:
        eventually(lambda: text in self.text(), f"{text!r} on the screen")

    def expect_line(self, line: str) -> None:
        """Waits until the cursor is at a prompt that has this text after it."""

        def is_there() -> bool:
            self.text()
            return bool(self.screen.display[self.screen.cursor.y].rstrip().endswith(f"> {line}".rstrip()))

        eventually(is_there, f"{line!r} at the prompt")

    def exit_status(self) -> int | None:
        eventually(lambda: self.text() is not None and not self.child.isalive(), "the shell to exit")
        return self.child.exitstatus  # type: ignore[no-any-return]
