"""The servers under test. Each listens on loopback, and keeps its state in a folder of the run."""

import os
import shlex
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter as now

from .figures import Figure, Figures
from .session import NC, Failure, Session

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
MODELS = ROOT / "plugins/fixtures/bench/yang"
BENCH_YANG = str(MODELS / "bench.yang")


@dataclass
class Lab:
    """What every workload needs."""

    wasil: Path
    plugins: Path
    corpus: Path
    scratch: Path
    timeout: float
    figures: Figures

    def folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def key(self, name: str = "client_key", kind: str = "ed25519") -> Path:
        if not (key := self.scratch / name).exists():
            subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", "", "-f", key], check=True)
        return key

    def run_path(self, *plugins: str) -> str:
        """A folder with only these plugins, so that no other module gets one by its name."""
        folder = self.folder()
        for name in plugins:
            shutil.copy(self.plugins / f"{name}.wasm", folder)
        return str(folder)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def memory(pid: int, field: str = "VmHWM") -> Figure:
    kibibytes = Path(f"/proc/{pid}/status").read_text().split(f"{field}:")[1].split()[0]
    return Figure(int(kibibytes) / 1024, "MiB")


def stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(60)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class Wasil:
    """`wasil serve`, with the users admin (the superuser) and operator."""

    name = "wasil"

    def __init__(self, lab: Lab, *flags: str, plugins: tuple[str, ...] = (), saved: str = "", toml: str = "") -> None:
        self.lab, self.folder, self.port = lab, lab.folder(), free_port()
        self.state = self.folder / "state"
        (host_keys := self.state / "host-keys").mkdir(parents=True)
        shutil.copy(lab.key("ssh_host_rsa_key", "rsa"), host_keys)  # Making one takes a second.
        if saved:
            (self.state / "startup-cfg.xml").write_text(f'<config xmlns="{NC}">{saved}</config>')
        (self.folder / "wasil.toml").write_text(toml)
        self.command = [
            *(str(lab.wasil), "serve", "--config", str(self.folder / "wasil.toml")),
            *("--state-dir", str(self.state), "--address", "127.0.0.1", "--port", str(self.port)),
            *("--user", f"admin={lab.key()}.pub", "--user", f"operator={lab.key()}.pub"),
            *("--superuser", "admin", "--runpath", lab.run_path(*plugins), *flags),
        ]

    def __enter__(self) -> "Wasil":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        stop(self.process)
        shutil.rmtree(self.folder)

    @property
    def pid(self) -> int:
        return self.process.pid

    def start(self) -> float:
        """The seconds until the SSH port answers."""
        started, log = now(), self.folder / "log"
        with log.open("ab") as output:
            self.process = subprocess.Popen(self.command, stdout=output, stderr=output)
        while self.process.poll() is None and now() < started + self.lab.timeout:
            address = ("127.0.0.1", self.port)
            with suppress(OSError), socket.create_connection(address, self.lab.timeout) as probe:
                if probe.recv(4) == b"SSH-":
                    return now() - started
            time.sleep(0.005)
        stop(self.process)
        raise Failure(f"wasil did not start: {log.read_text()[-600:]}")

    def restart(self) -> float:
        stop(self.process)
        return self.start()

    def commit_until_checkpoint(self, commit: Callable[[], object]) -> int:
        """Commit until the journal has grown enough for the startup file to be rewritten. Gives the count."""
        file, commits = self.state / "startup-cfg.xml", 0
        before, deadline = file.stat().st_mtime_ns, now() + self.lab.timeout
        while not commits or file.stat().st_mtime_ns == before:
            if now() > deadline:
                raise TimeoutError
            commit()
            commits += 1
        return commits

    def connect(self, user: str = "admin") -> Session:
        return Session(self.ssh_command(user), self.lab.timeout)

    def ssh_command(self, user: str) -> list[str]:
        options = {
            "IdentitiesOnly": "yes",
            "IdentityAgent": "none",
            "BatchMode": "yes",
            "StrictHostKeyChecking": "accept-new",
            "UserKnownHostsFile": self.folder / "known_hosts",
            "KexAlgorithms": "curve25519-sha256",
            "Ciphers": "aes128-gcm@openssh.com",
            "LogLevel": "ERROR",
        }
        command = ["ssh", "-F", os.devnull, "-T", "-p", str(self.port), "-i", str(self.lab.key())]
        command += [f"-o{name}={value}" for name, value in options.items()]
        return [*command, f"{user}@127.0.0.1", "-s", "netconf"]


class Netconfd:
    """Debian's netconfd, behind an sshd of its own, with the same key exchange and cipher."""

    name = "netconfd"

    def __init__(self, lab: Lab, folder: Path) -> None:
        self.timeout, self.pid = lab.timeout, int((folder / "netconfd.pid").read_text())
        self.command = shlex.split((folder / "connect").read_text())

    def connect(self) -> Session:
        return Session(self.command, self.timeout, pause=0.05)

    @staticmethod
    def installed() -> bool:
        return all(Path("/usr/sbin", program).exists() for program in ("netconfd", "sshd"))

    @classmethod
    @contextmanager
    def running(cls, lab: Lab) -> Iterator["Netconfd"]:
        script = HERE / "start-netconfd"
        # Its socket needs a short path. It never syncs, so the kind of disk does not matter.
        with tempfile.TemporaryDirectory() as folder:
            start = [str(script), "start", folder, str(free_port()), BENCH_YANG]
            if (started := subprocess.run(start, capture_output=True, text=True)).returncode:
                raise Failure(started.stderr)
            try:
                yield cls(lab, Path(folder))
            finally:
                subprocess.run([script, "stop", folder], check=False)
