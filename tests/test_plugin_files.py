"""The plugin file: pack, inspect and sign, what is refused, and the code cache."""

import hashlib
import os
import shutil
import subprocess

import pytest

from support import PLUGINS, ROOT, RpcError, wasil
from support.sandbox import misbehave, repack, status

ROGUE_YANG = (ROOT / "plugins/rogue/yang/rogue.yang").read_text()


def rogue():
    return (PLUGINS / "rogue.wasm").read_bytes()


def refusal(session, name="rogue"):
    with pytest.raises(RpcError) as refused:
        session.load(name)
    assert not session.get('<plugins xmlns="urn:wasil:system"/>').all("plugin")
    return refused.value.message


def make_key(path, kind="ed25519", passphrase=""):
    subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", passphrase, "-f", path], check=True)
    return subprocess.run(["ssh-keygen", "-lf", path], capture_output=True, text=True, check=True).stdout.split()[1]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda _: b"", "is empty"),
        (lambda file: file[: len(file) // 2], "truncated"),
        (lambda _: b"\x7fELF", "not a WebAssembly component"),
        (lambda _: b"\0asm\1\0\0\0", "core WebAssembly module"),
        (lambda file: file.replace(b"wasil:sil/timers@1.0.0", b"wasil:sil/timers@1.7.0"), "newer WIT"),
        (lambda file: file.replace(b"wasil:manifest", b"other:manifest"), "no manifest"),
    ],
    ids=["empty", "truncated", "elf", "core-module", "newer-wit", "no-manifest"],
)
def test_a_broken_file_is_refused_with_its_cause(serve, damage, cause):
    server = serve()
    (server.runpath / "rogue.wasm").write_bytes(damage(rogue()))
    assert cause in refusal(server.session())
    assert cause in wasil("plugin", "inspect", server.runpath / "rogue.wasm", status=1).stderr


def test_a_component_that_needs_what_the_server_lacks(serve):
    server = serve()
    (server.runpath / "rogue.wasm").write_bytes(rogue().replace(b"wasil:sil/timers@", b"wasil:sil/tigers@"))
    message = refusal(server.session())
    assert "does not fit this server's WIT" in message and "tigers" in message


def test_a_file_cannot_pass_for_another_plugin(serve):
    server = serve()
    (server.runpath / "trusted.wasm").write_bytes(rogue())
    assert "calls it rogue" in refusal(server.session(), "trusted")


def test_a_name_is_never_a_path(serve):
    server = serve(built_plugins=False)
    (server.folder / "rogue.wasm").write_bytes(rogue())
    for name in ("../rogue", server.folder / "rogue", server.folder / "rogue.wasm"):
        refusal(server.session(), name)


def test_a_pipe_on_the_run_path_is_not_waited_for(serve):
    server = serve()
    os.mkfifo(server.runpath / "rogue.wasm")
    assert "not a regular file" in refusal(server.session())


@pytest.mark.parametrize(
    "limit", ["file-size = '10 KiB'", "yang-size = '1 KiB'", "compile-deadline = '1ms'", "compile-memory = '1 MiB'"]
)
def test_limits_on_the_file_and_on_compiling_it(serve, limit):
    server = serve(config=f"[plugin.rogue.limits]\n{limit}")
    shutil.rmtree(server.state_dir / "cache", ignore_errors=True)
    assert f"the limit {limit.split()[0]}" in refusal(server.session())


def test_the_code_cache_is_used_and_is_rebuilt_if_damaged(new_server):
    server = new_server(modules=["rogue"])
    shutil.rmtree(server.state_dir / "cache", ignore_errors=True)
    assert "compiling" in server.start().log()
    assert "compiling" not in server.restart().log()

    (code,) = (server.state_dir / "cache").iterdir()
    intact = code.read_bytes()
    code.write_bytes(intact[:5000] + bytes(4096) + intact[9096:-1])
    assert "it is damaged" in server.restart().log()
    server.session().rpc(misbehave("behave"))
    assert "compiling" not in server.restart().log()


def test_inspect_shows_what_a_file_implements_and_asks_for():
    shown = wasil("plugin", "inspect", PLUGINS / "rogue.wasm").stdout
    for fact in ["rogue@2026-12-21 (urn:wasil:rogue)", 'programs = ["sleep 3600", "yes"]', "wasil:sil/lifecycle"]:
        assert fact in shown
    assert hashlib.sha256(rogue()).hexdigest() in shown


def test_pack_replaces_the_manifest_and_its_text_stays_text(tmp_path):
    packed = repack("rogue", tmp_path, 'name = "rogue"\nversion = "7.7"\ndescription = "\\u001b[2J"', ROGUE_YANG)
    shown = wasil("plugin", "inspect", packed).stdout
    assert "7.7" in shown and "sleep 3600" not in shown and "\x1b" not in shown


@pytest.mark.parametrize(
    ("manifest", "yang", "cause"),
    [
        ("name = 'other'\nversion = '1'", ROGUE_YANG, "no YANG file has that module"),
        ("name = 'rogue'\nversion = '1'\ngrant = 1", ROGUE_YANG, "unknown field `grant`"),
        ("name = 'rogue'\nversion = '1'", "module rogue {", "carried.yang"),
    ],
    ids=["module", "manifest", "yang"],
)
def test_pack_refuses(tmp_path, manifest, yang, cause):
    with pytest.raises(AssertionError, match=cause):
        repack("rogue", tmp_path, manifest, yang)
    assert not list(tmp_path.glob("*.wasm"))


@pytest.mark.parametrize("kind", ["ed25519", "ecdsa", "rsa"])
def test_sign(tmp_path, kind):
    fingerprint = make_key(tmp_path / "key", kind)
    signed = tmp_path / "rogue.wasm"
    wasil("plugin", "sign", PLUGINS / "rogue.wasm", "--private-key", tmp_path / "key", "--output", signed)
    assert fingerprint in wasil("plugin", "inspect", signed).stdout

    # OpenSSH agrees that the last section signs all that comes before it.
    (tmp_path / "signature").write_bytes(signed.read_bytes()[signed.read_bytes().rindex(b"-----BEGIN SSH") :])
    verify = ["ssh-keygen", "-Y", "check-novalidate", "-n", "wasil-plugin", "-s", tmp_path / "signature"]
    subprocess.run(verify, input=rogue(), check=True, capture_output=True)


def test_sign_with_a_passphrase(tmp_path):
    make_key(tmp_path / "key", passphrase="open sesame")
    file = shutil.copy(PLUGINS / "rogue.wasm", tmp_path)
    sign = ["plugin", "sign", file, "--private-key", tmp_path / "key"]
    assert "wrong passphrase" in wasil(*sign, env={"WASIL_KEY_PASSPHRASE": "guess"}, status=1).stderr
    assert "is signed by" in wasil(*sign, env={"WASIL_KEY_PASSPHRASE": "open sesame"}).stdout


def test_only_intact_files_of_trusted_signers_are_compiled(serve, tmp_path):
    fingerprint, stranger = make_key(tmp_path / "vendor"), make_key(tmp_path / "stranger")
    server = serve(f"--trusted-signers={tmp_path}/vendor.pub")
    shutil.rmtree(server.state_dir / "cache", ignore_errors=True)
    session, file = server.session(), server.runpath / "rogue.wasm"

    file.write_bytes(rogue())
    assert "unsigned" in refusal(session)
    wasil("plugin", "sign", file, "--private-key", tmp_path / "stranger")
    assert f"{stranger}, which is not a trusted signer" in refusal(session)
    wasil("plugin", "sign", file, "--private-key", tmp_path / "vendor")
    intact = file.read_bytes()
    file.write_bytes(intact.replace(b"sleep 3600", b"sleep 9999"))
    assert "altered" in refusal(session)
    assert "BROKEN" in wasil("plugin", "inspect", file, status=1).stdout
    assert "compiling" not in server.log()

    file.write_bytes(intact)
    session.load("rogue")
    shown = status(session, "rogue")
    assert (shown.text("signer"), shown.text("sha256")) == (fingerprint, hashlib.sha256(intact).hexdigest())


def test_only_the_features_of_the_manifest_are_enabled(serve):
    server = serve()
    yang = ROGUE_YANG.rstrip()[:-1] + "feature fast; feature quiet; }"
    plugin = repack("rogue", server.runpath, "name = 'rogue'\nversion = '1'\nfeatures.rogue = ['quiet']", yang)
    assert "rogue: quiet" in wasil("plugin", "inspect", plugin).stdout

    session = server.session()
    with pytest.raises(RpcError, match="does not support rogue:fast"):
        session.load("rogue", '<feature xmlns="urn:wasil:system">fast</feature>')
    session.load("rogue")
    library = session.get('<yang-library xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-library"/>')
    assert library.texts("module[name='rogue']/feature") == ["quiet"]
