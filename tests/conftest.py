import subprocess

import pytest

from support import Server


@pytest.fixture(scope="session")
def shared_keys(tmp_path_factory):
    """A client key and host keys, made once for all servers."""
    folder = tmp_path_factory.mktemp("keys")
    (folder / "host-keys").mkdir()
    kinds = {"ed25519": [], "ecdsa": [], "rsa": ["-b", "2048"]}
    keys = {f"host-keys/ssh_host_{kind}_key": ["-t", kind, *size] for kind, size in kinds.items()}
    for name, options in (keys | {"client_key": ["-t", "ed25519"]}).items():
        subprocess.run(["ssh-keygen", "-q", "-N", "", "-f", folder / name, *options], check=True)
    return folder


@pytest.fixture
def new_server(tmp_path_factory, shared_keys):
    """Makes servers that are not started yet. It takes Server's arguments after the two folders."""
    servers = []

    def make(*flags, **options):
        # A short name, since a socket's path is limited.
        servers.append(Server(tmp_path_factory.mktemp("s"), shared_keys, *flags, **options))
        return servers[-1]

    yield make
    for server in servers:
        server.close()
    for server in (server for server in servers if server.process):
        server.pass_on_cache()
        print(server.log()[-20_000:])
        assert "panicked at host/" not in server.log()
        assert "does not fit its module" not in server.log()


@pytest.fixture
def serve(new_server):
    """Starts servers: `serve("--with-startup=true", modules=["toaster"]).session()`."""
    return lambda *flags, **options: new_server(*flags, **options).start()
