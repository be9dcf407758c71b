"""A network namespace of the test's own, for links and for addresses other than loopback."""

import subprocess
from typing import Self

import pytest


class Namespace:
    """It lasts until its `with` block ends. `wrapper` is the command that runs another in it."""

    def __enter__(self) -> Self:
        command = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
        self._holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if not (self._holder.stdout and self._holder.stdout.readline()):
            pytest.skip("this user cannot make a network namespace")
        self.wrapper = ["nsenter", "--target", str(self._holder.pid), "--net"]
        self.ip("link set lo up")
        return self

    def __exit__(self, *_: object) -> None:
        self._holder.communicate()

    def ip(self, *commands: str) -> str:
        return subprocess.check_output([*self.wrapper, "ip", "-batch", "-"], input="\n".join(commands), text=True)
