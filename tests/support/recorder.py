"""Copies of plugins/fixtures/recorder under any name and YANG, and the files that watch and steer them."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .paths import PLUGINS, ROOT, wasil
from .server import Server
from .session import WASIL_SYSTEM, Session
from .waiting import eventually

TEMPLATE = (ROOT / "plugins/fixtures/recorder/yang/recorder.yang").read_text()


class Recorder:
    """One plugin. With no `yang`, its module is the recorder's own, renamed."""

    def __init__(self, name: str, yang: str | None = None, **grants: object) -> None:
        self.name, self.grants = name, grants
        self.modules = {name: yang or TEMPLATE.replace("recorder", name)}
        # Copies of other modules, and lines for its table in the configuration.
        self.carried: dict[str, str] = {}
        self.options = ""
        self.version = "1.0.0"
        self.folder: Path | None = None
        self._script: list[str] = []

    def register(self, role: str, path: str = "") -> "Recorder":
        """`path` is below the recorder's own module, unless it starts with a slash."""
        return self.on("init", role, path if path.startswith("/") else self.path(path))

    def on(self, call: str, *action: object, once: bool = False) -> "Recorder":
        """Has it do something in every call whose line in the trace starts with these words."""
        line = "\t".join(["once" if once else "always", call, *map(str, action)]) + "\n"
        if self.folder:
            with (self.folder / f"{self.name}.script").open("a") as script:
                script.write(line)
        else:
            self._script.append(line)
        return self

    def forget(self, call: str, verb: str) -> None:
        assert self.folder
        script = self.folder / f"{self.name}.script"
        lines = script.read_text().splitlines(keepends=True)
        script.write_text("".join(line for line in lines if line.rstrip("\n").split("\t")[1:3] != [call, verb]))

    def path(self, below: str) -> str:
        return f"/{self.name}:{below}"

    def xml(self, node: str, content: str = "", operation: str | None = None) -> str:
        attribute = f' nc:operation="{operation}"' if operation else ""
        return f'<{node} xmlns="urn:wasil:{self.name}"{attribute}>{content}</{node}>'

    def item(self, name: str, value: str | None = None, operation: str | None = None) -> str:
        return self.xml("item", f"<name>{name}</name>" + (f"<value>{value}</value>" if value else ""), operation)

    def view(self) -> dict[str, str]:
        """What its edit callbacks have left it with, by path below its module."""
        return self._read("view")

    def device(self) -> dict[str, str]:
        """The same for all its instances together, as on hardware that outlives them."""
        return self._read("device")

    def _read(self, suffix: str) -> dict[str, str]:
        assert self.folder
        lines = (self.folder / f"{self.name}.{suffix}").read_text().splitlines()
        return dict(line.removeprefix(self.path("")).split("\t") for line in lines)

    def settle_in(self, folder: Path) -> None:
        self.folder = folder
        (folder / f"{self.name}.script").write_text("".join(self._script))

    def pack(self, runpath: Path) -> Path:
        assert self.folder
        source = self.folder / f"{self.name}.source"
        source.mkdir(exist_ok=True)
        header = f'name = "{self.name}"\nversion = "{self.version}"\nmodules = {json.dumps(list(self.modules))}\n'
        (source / "plugin.toml").write_text(f"{header}[grants]\n{self._grant_lines()}")
        for name, text in (self.carried | self.modules).items():
            (source / f"{name}.yang").write_text(text)
        file, inputs = runpath / f"{self.name}.wasm", ("--manifest", source / "plugin.toml", "--yang", source)
        wasil("plugin", "pack", PLUGINS / "recorder.wasm", *inputs, "--output", file)
        return file

    def config(self) -> str:
        """Its section of the configuration file."""
        settings = f'name = "{self.name}"\nfolder = "{self.folder}"\n'
        own = f"[plugin.{self.name}]\n{self.options}\n" if self.options else ""
        return f"{own}[plugin.{self.name}.settings]\n{settings}[plugin.{self.name}.grants]\n{self._grant_lines()}"

    def _grant_lines(self) -> str:
        lines = [f"{key} = {json.dumps(value)}\n" for key, value in self.grants.items()]
        return f'folders = [{{ path = "{self.folder}", writable = true }}]\n' + "".join(lines)


class Rig:
    """A server with recorders in its own sandbox. A subclass may run them elsewhere."""

    def __init__(
        self,
        new_server: Callable[..., Server],
        folder: Path,
        recorders: Sequence[Recorder],
        flags: Sequence[str] = (),
        yang: Mapping[str, str] | None = None,
    ) -> None:
        self.folder, self.recorders = folder, recorders
        (folder / "trace").touch()
        for recorder in recorders:
            recorder.settle_in(folder)
        self.config = "".join(recorder.config() for recorder in recorders)
        self.server = new_server(*flags, config=self.config, yang=yang, built_plugins=False)
        self.session: Session
        self._seen = 0

    def start(self, load: bool = True) -> "Rig":
        """Starts the server, and unless told otherwise has every recorder running and the trace read."""
        for recorder in self.recorders:
            recorder.pack(self.server.runpath)
        self.session = self.server.start().session()
        if load:
            for recorder in self.recorders:
                self.session.load(recorder.name)
            self.calls()
        return self

    def restart(self, *flags: str, crash: bool = False) -> None:
        self.server.kill() if crash else self.server.stop()
        self.calls()
        self.session = self.server.start(*flags).session()

    def close(self) -> None:
        """Ends whatever the rig started beside the server."""

    def title(self, recorder: Recorder) -> str:
        """How the server's errors name it."""
        return f"plugin {recorder.name}"

    def calls(self) -> list[str]:
        """The lines of the trace since the last time."""
        lines = (self.folder / "trace").read_text().splitlines()
        new, self._seen = lines[self._seen :], len(lines)
        return new

    def wait_for_call(self, start: str) -> str:
        def found() -> str | None:
            lines = (self.folder / "trace").read_text().splitlines()[self._seen :]
            return next((line for line in lines if line.startswith(start)), None)

        return eventually(found, f"the call {start!r}")

    def plugins(self) -> dict[str, dict[str, Any]]:
        entries = self.session.get(f'<plugins xmlns="{WASIL_SYSTEM}"/>').all("plugins/plugin")
        return {entry.findtext("name"): {leaf.tag: leaf.text for leaf in entry} for entry in entries}

    def settle(self) -> None:
        """Waits until every recorder that failed has been restarted and replayed."""
        eventually(lambda: all(it["state"] == "running" for it in self.plugins().values()), "all plugins to run")

    def items(self, recorder: Recorder, source: str = "running") -> dict[str, str]:
        """The recorder's list in a datastore, in the form of `Recorder.view`."""
        entries = self.session.get_config(recorder.xml("item"), source).all("data/item")
        return {f"item[name='{entry.findtext('name')}']": entry.findtext("value") or "" for entry in entries}
