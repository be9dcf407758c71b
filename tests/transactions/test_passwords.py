"""A crypt-hash that is given in clear is hashed, by whichever route it comes."""

import subprocess

import pytest

from support import PUBLISHED_YANG
from support.recorder import Recorder

CLEAR = "open sesame"
GIVEN = f"$0${CLEAR}"
YANG = """module r { yang-version 1.1; namespace urn:wasil:r; prefix r;
  import iana-crypt-hash { prefix h; }
  container c {
    leaf password { type h:crypt-hash; }
    leaf note { type string; }
    leaf short { type h:crypt-hash { length 1..90; } }
    leaf tiny { type h:crypt-hash { length 1..20; } }
    leaf either { type union { type uint8; type h:crypt-hash; } }
    leaf-list old { type h:crypt-hash; ordered-by user; }
    list token { key hash; leaf hash { type h:crypt-hash; } }
  }
  leaf trigger { type string; }
  rpc poke;
}"""
IMPORTS = {"iana-crypt-hash": (PUBLISHED_YANG / "iana-crypt-hash.yang").read_text()}


def c(content):
    return f'<c xmlns="urn:wasil:r">{content}</c>'


PASSWORD = c(f"<password>{GIVEN}</password>")
CONFIG = f"<config>{PASSWORD}</config>"


def is_hash_of(stored, clear=CLEAR):
    _, scheme, *salt, _ = stored.split("$")
    command = ["openssl", "passwd", f"-{scheme}", "-salt", "$".join(salt), clear]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip() == stored


def files_with_clear_text(server):
    files = [server.folder / "log", *server.state_dir.rglob("*")]
    return [file.name for file in files if file.is_file() and CLEAR.encode() in file.read_bytes()]


@pytest.fixture
def server(new_server):
    return new_server("--log-level=debug", yang=IMPORTS | {"r": YANG}, modules=["r"])


@pytest.mark.parametrize(
    ("operation", "target"),
    [
        (f"<edit-config><target><running/></target>{CONFIG}</edit-config>", "running"),
        (f"<edit-config><target><candidate/></target>{CONFIG}</edit-config>", "candidate"),
        (f"<copy-config><target><startup/></target><source>{CONFIG}</source></copy-config>", "startup"),
        ("<copy-config><target><running/></target><source><url>file:in</url></source></copy-config>", "running"),
    ],
    ids=["running", "candidate", "startup", "url"],
)
def test_a_request_stores_a_hash(server, tmp_path, operation, target):
    (tmp_path / "in").write_text(CONFIG)
    session = server.start("--with-startup=true", "--url-dir", tmp_path).session()
    session.rpc(operation)
    assert is_hash_of(session.get_config(source=target).text("password"))
    assert files_with_clear_text(server) == []


def test_a_copy_to_a_url_writes_a_hash(server):
    session = server.start().session()
    session.rpc(f"<copy-config><target><url>file:out</url></target><source>{CONFIG}</source></copy-config>")
    assert "$6$" in (server.state_dir / "files/out").read_text()
    assert files_with_clear_text(server) == []


def test_a_load_hashes_its_configuration(serve):
    session = serve(yang=IMPORTS | {"r": YANG}).session()
    session.load("r", f'<config xmlns="urn:wasil:system">{PASSWORD}</config>')
    assert is_hash_of(session.get_config().text("password"))


def test_every_place_for_the_type_is_hashed_and_no_other(server):
    session = server.start().session()
    leaves = "".join(f"<{name}>{GIVEN}</{name}>" for name in ("password", "note", "short", "either"))
    session.edit(c(f"{leaves}<old>$0$z</old><old>$0$a</old><token><hash>{GIVEN}</hash></token>"))
    stored = session.get_config()
    hashes = [stored.text(name) for name in ("password", "short", "either", "hash")]
    assert all(map(is_hash_of, hashes)) and len(set(hashes)) == 4
    assert [it[:3] for it in hashes] == ["$6$", "$5$", "$6$", "$6$"]
    assert [is_hash_of(*pair) for pair in zip(stored.texts("old"), "za", strict=True)] == [True, True]
    assert stored.text("note") == GIVEN
    assert server.restart().session().get_config().texts("c//*") == stored.texts("c//*")


@pytest.mark.parametrize(
    "content",
    [f"<password>{GIVEN * 50}</password>", f"<tiny>{GIVEN}</tiny>", f"<password>{GIVEN}\nmore</password>"],
    ids=["long", "no hash fits", "two lines"],
)
def test_a_refusal_does_not_repeat_the_password(server, content):
    edit = f"<edit-config><target><running/></target><config>{c(content)}</config></edit-config>"
    error = server.start().session().refused(edit)
    assert error.tag == "invalid-value" and CLEAR not in error.reply.xml
    assert files_with_clear_text(server) == []


def test_a_boot_hashes_the_saved_file(server):
    server.startup_file.write_text(f"<config>{c(f'<password>{GIVEN}</password><tiny>$0$kept</tiny>')}</config>")
    stored = server.start().session().get_config()
    assert is_hash_of(stored.text("password")) and stored.text("tiny") == "$0$kept"
    assert "stays in clear" in server.log() and files_with_clear_text(server) == []
    assert server.restart().session().get_config().text("password") == stored.text("password")


def test_a_plugins_edits_are_hashed(rig):
    r = Recorder("r", YANG).register("edits", "c").register("set-hook", "trigger").register("operation", "poke")
    r.on("set-hook", "add", "set", "/r:c/password", GIVEN).on("invoke", "submit", "set", "/r:c/short", GIVEN)
    rig = rig(r, yang=IMPORTS)
    rig.session.edit(r.xml("trigger", "go"))
    rig.session.rpc(r.xml("poke"))
    assert rig.wait_for_call("r submitted") == "r submitted ok"
    stored = rig.session.get_config()
    assert is_hash_of(stored.text("password")) and is_hash_of(stored.text("short"))
    assert files_with_clear_text(rig.server) == [] and CLEAR not in str(r.view())
