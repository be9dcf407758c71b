"""Logging in with real SSH clients."""

import contextlib
import ctypes
import re
import signal
import socket
import stat
import subprocess

import paramiko
import pytest
from ncclient import manager

from support import Closed, Session, eventually

# Of "open sesame".
HASH = "$6$wasil$Q0WGw2wJ3DtPHDuO27SJLTlPm76.5D/GTM4YLM0SKPbVxpFyQrnueM5cTS4MWWfzB6pZbsCIDkIEtdG0tMRGW/"


@pytest.fixture
def passwords(tmp_path):
    (path := tmp_path / "passwords").write_text(f"carol:{HASH}\n")
    return path


def ssh(server, *options, user=None):
    """The first of two settings of an option counts."""
    return ["ssh", *options, *server.ssh_command(user)[1:]]


def user_of(session):
    sessions = session.get("<netconf-state xmlns=''><sessions/></netconf-state>")
    return sessions.text(f"session[session-id={session.id}]/username")


@pytest.mark.parametrize("method", ["password", "keyboard-interactive"])
def test_a_password_by_either_method(serve, passwords, tmp_path, method):
    server = serve("--password-file", passwords)
    command = ssh(server, "-oBatchMode=no", f"-oPreferredAuthentications={method}", user="carol")

    def log_in(password):
        (askpass := tmp_path / "askpass").write_text(f"#!/bin/sh\necho '{password}'\n")
        askpass.chmod(0o700)
        env = {"SSH_ASKPASS": str(askpass), "SSH_ASKPASS_REQUIRE": "force", "PATH": "/usr/bin:/bin"}
        return Session.through([command[0], "-oNumberOfPasswordPrompts=1", *command[1:]], env=env)

    with log_in("open sesame") as session:
        assert user_of(session) == "carol"
    with pytest.raises(Closed):
        log_in("open barley")
    assert "wrong password" in server.log()
    assert "sesame" not in server.log() and "barley" not in server.log()


@pytest.mark.parametrize("transport_class", [paramiko.Transport, paramiko.ServiceRequestingTransport])
def test_wrong_passwords_end_the_connection(serve, passwords, transport_class):
    server = serve("--password-file", passwords, "--max-login-attempts=2")
    with transport_class(("127.0.0.1", server.port)) as transport:
        transport.start_client()
        with pytest.raises(paramiko.AuthenticationException):
            transport.auth_password("carol", "open barley", fallback=False)
        assert transport.is_active()
        with pytest.raises((paramiko.SSHException, EOFError)):
            transport.auth_password("carol", "open barley", fallback=False)
        assert not transport.is_active()
    server.wait_for_log("too many failed logins")


def test_ncclient_with_a_password(serve, passwords):
    with serve("--password-file", passwords).ncclient("carol", key_filename=None, password="open sesame") as client:
        assert client.get_config("running").ok


@pytest.mark.parametrize("right", ["key", "password"])
def test_ncclient_with_its_defaults_tries_the_wrong_keys_first(serve, passwords, tmp_path, monkeypatch, right):
    """paramiko asks for the authentication service anew before each attempt: see scripts/russh.patch."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    (keys := tmp_path / ".ssh").mkdir()
    # ncclient takes a password for the keys' passphrase too.
    password = "open sesame" if right == "password" else None
    for kind in ("rsa", "ecdsa"):
        subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", password or "", "-f", keys / f"id_{kind}"], check=True)
    server = serve("--password-file", passwords, *[f"--user=carol={keys}/id_ecdsa.pub"] * (right == "key"))
    login = {"username": "carol", "password": password}
    with manager.connect(host="127.0.0.1", port=server.port, hostkey_verify=False, **login) as client:
        assert client.get_config("running").ok
    assert "has no key" in server.log()


def accepts(server, user, password):
    with paramiko.Transport(("127.0.0.1", server.port)) as transport:
        transport.start_client()
        with contextlib.suppress(paramiko.AuthenticationException):
            transport.auth_password(user, password, fallback=False)
        return transport.is_authenticated()


def test_every_salt_that_crypt_allows(serve, passwords):
    libcrypt = ctypes.CDLL("libcrypt.so.1")
    libcrypt.crypt.restype = ctypes.c_char_p
    salts = ["", "my_salt", "a-b+c=d@e,f", "sixteen.letters.", "rounds=1000$", "rounds=1234$_"]
    settings = [f"${scheme}${salt}$" for scheme in "56" for salt in salts] + ["$y$j75$$", "$y$j75$wasilwasil..$"]
    hashes = [libcrypt.crypt(b"open sesame", setting.encode()).decode() for setting in settings]
    passwords.write_text("".join(f"user{n}:{it}\n" for n, it in enumerate(hashes)))
    server = serve("--password-file", passwords)
    assert [it for n, it in enumerate(hashes) if not accepts(server, f"user{n}", "open sesame")] == []
    assert not accepts(server, "user0", "open barley")


def test_a_hash_that_cannot_match_is_named_and_the_other_users_log_in(serve, passwords):
    digest = "veHcSpR9YoT4lkrGa0TTDMl30yqDduMHascKC1YyMw4"
    problems = {
        HASH[:-2]: "cut short",
        HASH + "..": "cut short or damaged",
        HASH.replace("Q0", "Q-"): "damaged",
        HASH.replace("$6$", "$5$"): "damaged",
        HASH.replace("$6$", "$6$rounds=5$"): "from 1000",
        "$6$wasil": "too few",
        "$y$j75$wasilwasil..$veHc": "cut short",
        f"$y$$wasilwasil..${digest}": "its cost",
        f"$y$jZT$wasilwasil..${digest}": "4 GiB",
        f"$y$j75$w${digest}": "its salt",
        f"$1$wasil${digest[:22]}": "are supported",
    }
    passwords.write_text(f"carol:{HASH}\n" + "".join(f"user{n}:{it}\n" for n, it in enumerate(problems)))
    server = serve("--password-file", passwords)
    for n, problem in enumerate(problems.values()):
        assert re.search(f'WARN.*passwords:{n + 2}: no password can match .*"user{n}".*{problem}', server.log())
    assert "passwords:1:" not in server.log() and digest not in server.log()
    assert accepts(server, "carol", "open sesame")
    assert not accepts(server, "user6", "open sesame")


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        (["KexAlgorithms=diffie-hellman-group1-sha1"], "key exchange"),
        (["HostKeyAlgorithms=ssh-rsa"], "host key type"),
        (["Ciphers=3des-cbc"], "cipher"),
        (["Ciphers=aes128-ctr", "MACs=hmac-md5"], "MAC"),
    ],
)
def test_the_log_says_which_algorithms_a_client_lacks(serve, options, kind):
    server = serve()
    assert subprocess.run(ssh(server, *(f"-o{it}" for it in options)), input=b"", capture_output=True).returncode
    server.wait_for_log(f'failed: no {kind} in common; the client offers "{options[-1].split("=")[1]}')


def test_the_log_tells_of_a_failed_negotiation_and_not_of_a_monitor(serve):
    server = serve()
    socket.create_connection(("127.0.0.1", server.port)).close()
    with socket.create_connection(("127.0.0.1", server.port)) as browser:
        browser.sendall(b"GET / HTTP/1.1\r\n\r\n")
        server.wait_for_log("failed: the client does not speak SSH 2")
    server.known_hosts.write_text("")
    assert subprocess.run(server.ssh_command(), input=b"", capture_output=True).returncode
    server.wait_for_log("was closed before a login")
    assert len(re.findall("SSH (negotiation|connection)", server.log())) == 2


def test_no_password_is_asked_for_without_a_password_file(serve):
    with paramiko.Transport(("127.0.0.1", serve().port)) as transport:
        transport.start_client()
        with pytest.raises(paramiko.BadAuthenticationType) as refusal:
            transport.auth_none("guest")
    assert refusal.value.allowed_types == ["publickey"]


def test_sighup_rereads_the_users(serve, tmp_path):
    (keys := tmp_path / "keys").write_text("")
    server = serve(f"--user=dave={keys}")

    def can_log_in():
        return subprocess.run(server.ssh_command("dave"), input=b"", capture_output=True).returncode == 0

    assert not can_log_in()
    keys.write_text(server.key.with_suffix(".pub").read_text())
    server.process.send_signal(signal.SIGHUP)
    eventually(can_log_in)
    open_session = server.session("dave")
    keys.write_text("")
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: not can_log_in())
    assert user_of(open_session) == "dave"


def test_host_keys_are_made_at_the_first_start_for_the_owner_alone(new_server):
    server = new_server()
    folder = server.state_dir / "host-keys"
    for path in folder.iterdir():
        path.unlink()
    server.start()
    scan = ["ssh-keyscan", "-T", "60", "-t", "ed25519,ecdsa,rsa", "-p", str(server.port), "127.0.0.1"]
    offered = {line.split()[2] for line in subprocess.check_output(scan, text=True).splitlines() if line[0] != "#"}
    assert offered == {path.read_text().split()[1] for path in folder.glob("*.pub")}
    assert [stat.S_IMODE(path.stat().st_mode) for path in folder.glob("*_key")] == [0o600] * 3


def test_the_algorithms_that_clients_need(serve, tmp_path):
    kinds = ["ecdsa", "rsa"]
    for kind in kinds:
        subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", "", "-f", tmp_path / kind], check=True)
    server = serve(*(f"--user={kind}={tmp_path / kind}.pub" for kind in kinds))
    exchanges = ["ecdh-sha2-nistp256", "ecdh-sha2-nistp384", "ecdh-sha2-nistp521", "diffie-hellman-group14-sha256"]
    ciphers = ["aes128-gcm@openssh.com", "aes256-gcm@openssh.com", "chacha20-poly1305@openssh.com", "aes128-ctr"]
    for exchange, cipher, kind in zip(exchanges, ciphers, kinds * 2, strict=True):
        options = [f"-oKexAlgorithms={exchange}", f"-oCiphers={cipher}", "-i", tmp_path / kind]
        with Session.through(ssh(server, *options, user=kind)) as session:
            assert user_of(session) == kind


def test_there_is_no_shell(serve):
    done = subprocess.run([*serve().ssh_command()[:-2], "id"], capture_output=True, text=True, input="")
    assert (done.returncode, done.stdout) == (1, "")
    assert "NETCONF server" in done.stderr
