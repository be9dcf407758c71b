"""Logging in with real SSH clients."""

import signal
import stat
import subprocess

import paramiko
import pytest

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


def test_wrong_passwords_end_the_connection(serve, passwords):
    server = serve("--password-file", passwords, "--max-login-attempts=2")
    with paramiko.ServiceRequestingTransport(("127.0.0.1", server.port)) as transport:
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
