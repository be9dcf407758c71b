"""A real `wasil serve` on loopback, with all its files in one folder."""

import contextlib
import getpass
import os
import shutil
import signal
import socket
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from .paths import PLUGINS, WASIL
from .session import Session
from .waiting import PATIENCE, eventually


class BootError(Exception):
    """The server exited before it was ready."""

    def __init__(self, status: int, log: str) -> None:
        super().__init__(f"exit status {status}\n{log}")
        self.status, self.log = status, log


class Server:
    """The superuser is whoever runs the tests. `guest`, `alice` and `bob` are ordinary users.

    `yang` maps file names to texts for the module path, `config` is TOML, and `wrapper` is a command that runs the
    server, such as `ip netns exec NAME`. `runpath` comes before the built plugins on the run path.
    """

    superuser = getpass.getuser()

    def __init__(
        self,
        folder: Path,
        shared: Path,
        *flags: object,
        modules: Sequence[object] = (),
        yang: Mapping[str, str] | None = None,
        modpath: Sequence[Path] = (),
        config: str = "",
        built_plugins: bool = True,
        wrapper: Sequence[str] = (),
        env: Mapping[str, str] | None = None,
    ) -> None:
        self.folder, self.state_dir = folder, folder / "state"
        self.modpath, self.runpath = folder / "yang", folder / "plugins"
        self.config, self.socket = folder / "wasil.toml", self.state_dir / "wasil.sock"
        self.startup_file = self.state_dir / "startup-cfg.xml"
        self.key, self.known_hosts = shared / "client_key", folder / "known_hosts"
        self.port = _free_port()
        self.flags = [*flags, *(f"--module={module}" for module in modules)]
        self.wrapper, self.env = list(wrapper), dict(env or {})
        self.process: subprocess.Popen[bytes] | None = None
        self._shared = shared
        self._modpath = [self.modpath, *modpath]
        self._runpath = [self.runpath, PLUGINS] if built_plugins else [self.runpath]
        self._sessions: list[Session] = []

        for made in (self.state_dir, self.modpath, self.runpath):
            made.mkdir(parents=True)
        for name, text in (yang or {}).items():
            (self.modpath / (name if name.endswith((".yang", ".yin")) else f"{name}.yang")).write_text(text)
        self.config.write_text(config)
        # Making an RSA key and compiling a plugin are slow, so servers pass them on.
        for name in ("host-keys", "cache"):
            if (shared / name).exists():
                shutil.copytree(shared / name, self.state_dir / name)
        host_key = (shared / "host-keys/ssh_host_ed25519_key.pub").read_text()
        self.known_hosts.write_text(f"[127.0.0.1]:{self.port} {host_key}")

    def command(self, *flags: object) -> list[str]:
        users = [f"--user={user}={self.key}.pub" for user in (self.superuser, "guest", "alice", "bob")]
        fixed = [
            *("--state-dir", self.state_dir, "--address", "127.0.0.1", "--port", self.port),
            *("--config", self.config, "--superuser", self.superuser),
            *("--modpath", ":".join(map(str, self._modpath)), "--runpath", ":".join(map(str, self._runpath))),
        ]
        return [*self.wrapper, *map(str, [WASIL, "serve", *fixed, *users, *self.flags, *flags])]

    def start(self, *flags: object) -> Self:
        """Starts it, with further flags for this run, and waits until it is ready. The log begins anew."""
        env = {name: value for name, value in os.environ.items() if not name.startswith("YUMA_")} | self.env
        with (self.folder / "log").open("wb") as log, _Readiness(self.folder / "notify") as readiness:
            env["NOTIFY_SOCKET"] = str(readiness.path)
            self.process = process = subprocess.Popen(
                self.command(*flags), stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=env, process_group=0
            )
            eventually(lambda: readiness.arrived() or process.poll() is not None, "the server to boot", 4 * PATIENCE)
        if process.returncode is not None:
            raise BootError(process.returncode, self.log())
        return self

    def stop(self) -> None:
        """Stops it with SIGTERM, which must be clean."""
        assert self.process
        self.process.terminate()
        assert self.process.wait(PATIENCE) == 0, self.log()

    def kill(self) -> None:
        if self.process and self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def restart(self, *flags: object) -> Self:
        self.stop()
        return self.start(*flags)

    def close(self) -> None:
        for session in self._sessions:
            session.close()
        self.kill()

    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")

    def wait_for_log(self, text: str) -> None:
        eventually(lambda: text in self.log(), f"{text!r} in the log")

    def session(self, user: str | None = None) -> Session:
        """The superuser's session on the local socket, or a named user's through OpenSSH."""
        session = Session.on_socket(self.socket) if user is None else Session.through(self.ssh_command(user))
        self._sessions.append(session)
        return session

    def ssh_command(self, user: str | None = None) -> list[str]:
        options = ["IdentitiesOnly=yes", "BatchMode=yes", f"UserKnownHostsFile={self.known_hosts}", "LogLevel=error"]
        options += ["KexAlgorithms=curve25519-sha256"]
        login = ["-p", str(self.port), "-i", str(self.key), f"{user or self.superuser}@127.0.0.1"]
        return ["ssh", "-F", "/dev/null", "-T", *(f"-o{option}" for option in options), *login, "-s", "netconf"]

    def ncclient(self, user: str | None = None, **options: Any) -> Any:
        from ncclient import manager

        login = {"username": user or self.superuser, "key_filename": str(self.key)}
        quiet = {"hostkey_verify": False, "allow_agent": False, "look_for_keys": False}
        return manager.connect(host="127.0.0.1", port=self.port, **(login | quiet | options))

    def pass_on_cache(self) -> None:
        with contextlib.suppress(OSError):
            shutil.copytree(self.state_dir / "cache", self._shared / "cache", dirs_exist_ok=True)


class _Readiness:
    """Listens as systemd does."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.unlink(missing_ok=True)
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(str(path))
        self._socket.setblocking(False)

    def arrived(self) -> bool:
        try:
            return b"READY=1" in self._socket.recv(4096)
        except BlockingIOError:
            return False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
