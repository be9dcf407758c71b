"""What the envelopes of the operations accept and refuse, beyond the conformance suite."""

import pytest

from support import Closed, RpcError, Session
from support.notes import MODULE, NS, many_notes, notes

IETF = "urn:ietf:params:xml:ns:"
DATASTORES = f'xmlns:ds="{IETF}yang:ietf-datastores" xmlns:or="{IETF}yang:ietf-origin"'
RUNNING = "<running/>"
DEFAULTS = f'<with-defaults xmlns="{IETF}yang:ietf-netconf-with-defaults">%s</with-defaults>'


def nmda(operation, datastore, rest=""):
    store = f"<datastore>{datastore}</datastore>"
    return f'<{operation} xmlns="{IETF}yang:ietf-netconf-nmda" {DATASTORES}>{store}{rest}</{operation}>'


def copy(source, target, rest=""):
    return f"<copy-config><target>{target}</target><source>{source}</source>{rest}</copy-config>"


def edit(rest, target=RUNNING):
    return f"<edit-config><target>{target}</target>{rest}</edit-config>"


def url(name):
    return f"<url>file:///{name}</url>"


def test_bad_parameters_are_named(serve):
    session = serve(**MODULE).session()
    config = f"<config>{notes('<title>t</title>')}</config>"
    subscribe = f'<create-subscription xmlns="{IETF}netconf:notification:1.0">%s</create-subscription>'
    both_origins = "<origin-filter>or:system</origin-filter><negated-origin-filter>or:default</negated-origin-filter>"
    faults = {
        "<lock/>": ("missing-element", "target"),
        "<lock><target/></lock>": ("missing-element", "target"),
        "<lock><target><runing/></target></lock>": ("unknown-element", "runing"),
        "<lock><target><running/><candidate/></target></lock>": ("bad-element", "candidate"),
        '<lock><target><running xmlns="urn:other"/></target></lock>': ("unknown-element", "running"),
        f"<lock><target>{RUNNING}</target><target>{RUNNING}</target></lock>": ("bad-element", "target"),
        "<get><filter/><filter/></get>": ("bad-element", "filter"),
        '<get><filter type="regex"/></get>': ("bad-attribute", "filter"),
        '<get><filter type="xpath"/></get>': ("missing-attribute", "filter"),
        edit(""): ("missing-element", "config"),
        edit(config + url("a")): ("bad-element", "url"),
        edit(config + config): ("bad-element", "config"),
        edit(config + "<comment>why</comment>"): ("unknown-element", "comment"),
        edit(config, "<startup/>"): ("invalid-value", "target"),
        edit("<default-operation>delete</default-operation>" + config): ("invalid-value", "default-operation"),
        edit("<error-option>ignore-error</error-option>" + config): ("invalid-value", "error-option"),
        "<commit><confirmed>false</confirmed></commit>": ("invalid-value", "confirmed"),
        "<commit><confirmed/><confirm-timeout>0</confirm-timeout></commit>": ("invalid-value", "confirm-timeout"),
        "<commit><persist>token</persist></commit>": ("missing-element", "confirmed"),
        "<commit><confirm-timeout>9</confirm-timeout></commit>": ("missing-element", "confirmed"),
        "<kill-session><session-id>-1</session-id></kill-session>": ("invalid-value", "session-id"),
        "<close-session><now/></close-session>": ("unknown-element", "now"),
        nmda("get-data", "running"): ("invalid-value", "datastore"),
        nmda("get-data", "ds:running", "<max-depth>0</max-depth>"): ("invalid-value", "max-depth"),
        nmda("get-data", "ds:operational", both_origins): ("bad-element", "negated-origin-filter"),
        nmda("edit-data", "ds:intended", config): ("invalid-value", "datastore"),
        subscribe % "<startTime>yesterday</startTime>": ("invalid-value", "startTime"),
    }
    errors = {request: session.refused(request) for request in faults}
    assert {request: (error.tag, error.reply.text("bad-element")) for request, error in errors.items()} == faults
    assert all(error.path and error.message for error in errors.values())
    assert not session.get_config().all("title")


def test_parameters_may_come_in_any_order(serve):
    session = serve(**MODULE).session()
    session.rpc(f"<edit-config><config>{notes('<title>t</title>')}</config><target>{RUNNING}</target></edit-config>")
    assert session.rpc(f"<get-config><filter>{notes()}</filter><source>{RUNNING}</source></get-config>").all("title")


def test_what_is_switched_off_is_neither_advertised_nor_done(serve):
    session = serve("--target=running", "--with-url=false", **MODULE).session()
    offered = " ".join(session.capabilities)
    assert [name for name in ("candidate", "confirmed-commit", "startup", "url") if f":{name}:" in offered] == []
    for request in ("<commit/>", "<discard-changes/>", edit(url("a")), copy(RUNNING, url("a"))):
        assert session.refused(request).tag == "operation-not-supported", request
    for datastore in ("candidate", "startup"):
        assert datastore in session.refused(f"<get-config><source><{datastore}/></source></get-config>").message


def test_only_one_version_may_be_offered(serve):
    server = serve("--protocols=netconf1.0")
    session = server.session()
    assert [it for it in session.capabilities if "params:netconf:base" in it] == ["urn:ietf:params:netconf:base:1.0"]
    with pytest.raises(Closed):
        session.get()


def test_continue_on_error_stores_what_it_can_but_never_replaces_with_less(serve):
    session = serve(**MODULE).session()
    go_on = "<error-option>continue-on-error</error-option>"
    session.edit(notes("<pages>5</pages>"))
    error = session.refused(edit(f"{go_on}<config>{notes('<pages>0</pages><title>t</title><colour/>')}</config>"))
    assert error.reply.texts("error-tag") == ["invalid-value"] * 2
    replacement = f'<notes xmlns="{NS}" nc:operation="replace"><pages>0</pages></notes>'
    session.refused(edit(f"{go_on}<config>{replacement}</config>"))
    assert session.get_config().texts("notes/*") == ["t", "5"]


def test_the_errors_of_one_reply_are_limited(serve):
    session = serve(**MODULE).session()
    with pytest.raises(RpcError) as refusal:
        session.edit(notes("<note><id>none</id></note>" * 1000))
    assert len(refusal.value.reply.all("rpc-error")) == 100


def test_an_action_needs_its_instance(serve):
    session = serve(**MODULE).session()
    pin = f'<action xmlns="{IETF}yang:1">{notes("<note><id>1</id><pin/></note>")}</action>'
    assert session.refused(pin).tag == "data-missing"
    session.edit(many_notes(2, 1))
    assert session.rpc(pin).all("ok")


def test_a_partial_lock_takes_several_selects_that_are_node_sets(serve):
    session = serve(**MODULE).session()
    session.edit(many_notes(3, 1))

    def lock(*selects):
        body = "".join(f"<select>{select}</select>" for select in selects)
        return f'<partial-lock xmlns="{IETF}netconf:partial-lock:1.0" xmlns:n="{NS}">{body}</partial-lock>'

    assert session.refused(lock("count(/n:notes)")).app_tag == "not-a-node-set"
    locked = session.rpc(lock("/n:notes/n:note[n:id = 0]", "/n:notes/n:note[n:id != 2]", "/n:notes/n:title"))
    assert locked.texts("locked-node") == [f"/n:notes/n:note[n:id='{number}']" for number in (0, 1)]


def test_origin_filters(serve):
    session = serve(**MODULE).session()
    session.edit(notes("<title>t</title>"))

    def leaves(origins):
        return session.rpc(nmda("get-data", "ds:operational", f"<subtree-filter>{notes()}</subtree-filter>{origins}"))

    assert leaves("<origin-filter>or:intended</origin-filter>").texts("notes/*") == ["t"]
    assert leaves("<negated-origin-filter>or:intended</negated-origin-filter>").texts("notes/*") == ["10"]


def test_a_subscription_that_has_ended_can_be_made_again(serve):
    session = serve().session()
    session.subscribe("<startTime>2001-01-01T00:00:00Z</startTime><stopTime>2001-01-02T01:00:00+01:00</stopTime>")
    session.notification("notificationComplete")
    assert session.subscribe().all("ok")


def test_a_subscriber_that_stops_reading_is_dropped_and_delays_nobody(serve):
    server = serve(**MODULE)
    writer, stalled = server.session(), server.session()
    stalled.subscribe()
    stalled.rpc("<lock><target><candidate/></target></lock>")
    writer.edit(notes("<title>t</title>"))
    # Each notification names the tag, so 200 of them are more than the 16 MiB that may wait.
    for operation in ["create", "delete"] * 100:
        writer.edit(notes(f'<tag nc:operation="{operation}">{"x" * 100_000}</tag>'))
    server.wait_for_log("too far behind")
    writer.rpc("<lock><target><candidate/></target></lock>")


class TestUrls:
    @pytest.fixture
    def session(self, serve, tmp_path) -> Session:
        session = serve(f"--url-dir={tmp_path}", **MODULE).session()
        assert "urn:ietf:params:netconf:capability:url:1.0?scheme=file" in session.capabilities
        session.edit(notes("<title>saved</title>"))
        return session

    def test_every_operation_takes_one(self, session, tmp_path):
        session.rpc(copy(RUNNING, url("a.xml")))
        session.rpc(copy(url("a.xml"), url("b.xml")))
        session.rpc(f"<validate><source>{url('b.xml')}</source></validate>")
        session.edit(notes("<title>later</title><pages>3</pages>"))
        session.rpc(edit(url("b.xml")))
        assert session.get_config().texts("notes/*") == ["saved", "3"]
        session.rpc(copy(url("b.xml"), RUNNING))
        assert session.get_config().texts("notes/*") == ["saved"]

        session.rpc(copy(f"<config>{notes('<pages>4</pages>')}</config>", url("b.xml")))
        session.rpc(nmda("edit-data", "ds:running", url("b.xml")))
        assert session.get_config().texts("notes/*") == ["saved", "4"]
        session.rpc(f"<delete-config><target>{url('a.xml')}</target></delete-config>")
        assert [path.name for path in tmp_path.iterdir()] == ["b.xml"]

    def test_a_file_belongs_to_whoever_wrote_it(self, serve, tmp_path):
        def delete(name):
            return f"<delete-config><target>{url(name)}</target></delete-config>"

        def permit(user, operations):
            group = f"<groups><group><name>{user}</name><user-name>{user}</user-name></group></groups>"
            rule = (
                f"<rule><name>r</name><access-operations>{operations}</access-operations><action>permit</action></rule>"
            )
            rules = f"<rule-list><name>{user}</name><group>{user}</group>{rule}</rule-list>"
            admin.edit(f'<nacm xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-acm">{group}{rules}</nacm>')

        server = serve(f"--url-dir={tmp_path}", **MODULE)
        admin = server.session()
        for user, operations in (("guest", "exec"), ("alice", "exec update"), ("bob", "*")):
            permit(user, operations)
        admin.rpc(copy(RUNNING, url("admin.xml")))
        (tmp_path / "site.xml").write_text("<config/>")
        exported = (tmp_path / "admin.xml").read_text()
        guest, alice, bob = map(server.restart().session, ("guest", "alice", "bob"))

        uses = [copy(url("admin.xml"), url("stolen.xml")), edit(url("admin.xml"))]
        for request in (*uses, copy(RUNNING, url("admin.xml")), delete("admin.xml")):
            assert guest.refused(request).tag == alice.refused(request).tag == "access-denied"
        for request in (copy(RUNNING, url("site.xml")), delete("site.xml")):
            assert guest.refused(request).tag == "access-denied"
        assert (tmp_path / "admin.xml").read_text() == exported

        for source in (url("site.xml"), RUNNING):
            guest.rpc(copy(source, url("mine.xml")))
        guest.rpc(copy(url("mine.xml"), url("more.xml")))
        guest.rpc(delete("more.xml"))
        alice.rpc(delete("site.xml"))
        bob.rpc(copy(url("admin.xml"), url("mine.xml")))
        assert guest.refused(delete("mine.xml")).tag == "access-denied"

    def test_a_copy_may_report_defaults_and_be_read_back(self, session, tmp_path):
        session.rpc(copy(RUNNING, url("a.xml"), DEFAULTS % "report-all-tagged"))
        assert 'default="true">10</pages>' in (tmp_path / "a.xml").read_text()
        session.rpc(copy(url("a.xml"), RUNNING))
        assert session.get_config().texts("notes/*") == ["saved"]

    @pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
    def test_a_file_as_people_save_it(self, session, tmp_path, encoding):
        text = f"<!-- mine -->\r\n<data>\r\n{notes('<title>żółw</title>')}\r\n</data>\r\n"
        (tmp_path / "a b.xml").write_bytes(text.encode(encoding))
        session.rpc(copy(url("a%20b.xml"), RUNNING))
        assert session.get_config().text("title") == "żółw"

    def test_a_bad_one_changes_nothing(self, session, tmp_path):
        (tmp_path / "cut.xml").write_text("<config>" + notes("<title>t</title>"))
        (tmp_path / "empty.xml").write_text("\n")
        for name in ("absent.xml", "cut.xml", "empty.xml", "../a.xml"):
            assert name in session.refused(copy(url(name), RUNNING)).message
        assert session.refused(copy(url("cut.xml"), url("./cut.xml"))).tag == "invalid-value"
        assert session.get_config().text("title") == "saved"


def test_no_partial_lock_is_granted_during_a_confirmed_commit(serve):
    session = serve(**MODULE).session()
    namespace = "urn:ietf:params:xml:ns:netconf:partial-lock:1.0"
    lock = f'<partial-lock xmlns="{namespace}"><select>/notes</select></partial-lock>'
    session.edit(notes("<title>a</title>"), "candidate")
    session.commit("<confirmed/>")
    error = session.refused(lock)
    assert (error.tag, error.app_tag) == ("in-use", "outstanding-confirmed-commit")
    session.commit()
    assert session.rpc(lock).all("lock-id")


def test_an_operation_with_no_handler_is_logged_or_refused(serve):
    pin = f'<action xmlns="urn:ietf:params:xml:ns:yang:1">{notes("<note><id>1</id><pin/></note>")}</action>'
    server = serve(**MODULE)
    session = server.session()
    session.edit(notes("<note><id>1</id></note>"))
    assert session.rpc(pin).all("ok")
    server.wait_for_log("implements /notes:notes/note/pin")
    assert server.restart("--unhandled-operations=refuse").session().refused(pin).tag == "operation-not-supported"


def test_indent_puts_each_node_on_a_line_until_the_session_chooses(serve):
    session = serve("--indent=3", **MODULE).session()
    session.edit(notes("<title> a </title>"))
    assert "\n      <title> a </title>\n   </notes>\n" in session.get_config().xml
    mine = 'xmlns="http://netconfcentral.org/ns/yuma-mysession"'
    assert session.rpc(f"<get-my-session {mine}/>").text("indent") == "3"
    session.rpc(f"<set-my-session {mine}><message-indent>-1</message-indent></set-my-session>")
    assert "\n" not in session.get_config().xml


def test_the_log_says_why_a_commit_failed(serve):
    yang = 'module m { namespace urn:m; prefix m; leaf n { type uint8; must ". < 5" { error-message "too high"; } } }'
    server = serve(yang={"m": yang}, modules=["m"])
    session = server.session()
    session.refused(edit('<config><n xmlns="urn:m">7</n></config>'))
    session.edit('<n xmlns="urn:m">7</n>', "candidate")
    session.refused("<commit/>")
    assert server.log().count("a commit failed: too high (operation-failed at /m:n)") == 2
