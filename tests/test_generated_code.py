"""The SDK and its generated code in the real server, through the plugin fixtures/typed."""

import pytest

NS = 'xmlns="urn:wasil:test:typed"'
MORE = "urn:wasil:test:typed-more"
SLOT = "<slot><id>1</id><colour>red</colour><watts>5</watts></slot>"


def connect(serve, settings):
    return serve(modules=["typed"], config=f"[plugin.typed.settings]\n{settings}").session()


@pytest.fixture
def session(serve):
    return connect(serve, 'greeting = "hello"')


def everything(content):
    return f"<all {NS}>{content}</all>"


def leaves(reply):
    return [("/".join(a.tag for a in e.iterancestors()), e.tag, e.text) for e in reply.all("all//*[not(*)]")]


def report_all(session):
    mode = '<with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">report-all</with-defaults>'
    return leaves(session.rpc(f"<get-config><source><running/></source>{mode}</get-config>"))


CASES = [
    ("", "price: Decimal { digits: -150, fraction-digits: 2 }, blob: None, flag: false, colour: _10,"),
    ("", "pet: Cat,"),
    ("", "transport: Some(Plain { host: None, port: 830 })"),
    ("<small>-128</small><large>18446744073709551615</large>", "small: Some(-128), large: Some(18446744073709551615)"),
    ("<blob>AP8=</blob><flag/><colour>self</colour>", "blob: Some([0, 255]), flag: true, colour: Self_,"),
    ("<permissions>type</permissions>", "Permissions { read: false, type: true }"),
    ("<permissions/>", "Permissions { read: false, type: false }"),
    ("<pet>other</pet>", "pet: TypedOther,"),
    (f'<pet xmlns:m="{MORE}">m:cat</pet>', "pet: TypedMoreCat,"),
    (
        "<mixed>7</mixed><mixed>700</mixed><mixed>1:2</mixed><mixed>cat</mixed><mixed>unbounded</mixed>",
        'mixed: [Uint8(7), String("700"), String("1:2"), Animal(Cat), Enumeration(Unbounded)]',
    ),
    (
        '<small>1</small><pointer xmlns:t="urn:wasil:test:typed">/t:all/t:small</pointer>',
        'pointer: Some("/typed:all/small")',
    ),
    (f"{SLOT}<favourite>red</favourite>", "favourite: Some(Red)"),
    (SLOT, 'Slot { id: 1, colour: Red, label: Some("red 1"), watts: 5 }'),
    ('<free><a xmlns="urn:x">&lt;1</a></free>', "&lt;1</a>"),
    (
        "<type>1</type><self>2</self><a-b>3</a-b><a_b>4</a_b>",
        'type: Some("1"), self_: Some("2"), a_b: Some("3"), typed_a_b: Some("4")',
    ),
    ("<option><result><host>h</host></result></option>", 'Result { host: Some("h"), port: 830 }'),
    (f'<option xmlns="{MORE}"><small>3</small></option>', "typed_more_option: TypedMoreOption { small: Some(3) }"),
    ("<none/>", "transport: Some(None(Empty))"),
    ("<hop>a</hop><hop>b</hop>", 'Tunnel { tree: None, kind: Some(Hop(["a", "b"])) }'),
    ("<tree>t</tree><vec/>", 'Tunnel { tree: Some("t"), kind: Some(Vec(TypedVec)) }'),
]


def test_every_kind_of_node_decodes_and_encodes_back(session):
    for content, rust in CASES:
        session.edit(everything(content), options="<default-operation>replace</default-operation>")
        assert rust in session.rpc(f"<describe {NS}/>").text("text"), content
        before = report_all(session)
        session.rpc(f"<rewrite {NS}/>")
        assert report_all(session) == before, content


def test_a_plugin_sees_its_features_and_settings(session):
    session.edit(everything(""))
    reply = session.rpc(f"<describe {NS}/>")
    assert (reply.text("extra"), reply.text("greeting")) == ("true", "hello")


def test_a_deferred_operation_may_refuse_at_once(session):
    error = session.refused(f"<rewrite {NS}/>")
    assert (error.tag, "there is no /all" in error.message) == ("resource-denied", True)


def test_validate_skips_an_entry_until_it_has_its_mandatory_leaf(session):
    slot = "<slot><id>1</id><colour>10 %</colour>{}</slot>"
    session.edit(everything(slot.format("")), target="candidate")
    config = everything(slot.format("<watts>101</watts>"))
    error = session.refused(f"<edit-config><target><candidate/></target><config>{config}</config></edit-config>")
    assert (error.tag, error.app_tag, error.reply.text("limit")) == ("invalid-value", "power", "100")
    assert "too hot" in error.message
    assert "10 %" in error.path
    assert error.path.strip().endswith("watts")


def test_a_long_state_list_arrives_whole_and_in_order(serve):
    session = connect(serve, "ports = 10000")
    session.edit(everything(SLOT))
    assert session.get(everything("")).texts("port/name") == [f"1/{port} listed" for port in range(10000)]


def test_a_filter_reaches_the_state_handler(serve):
    session = connect(serve, "ports = 4000000000")
    session.edit(everything(SLOT))
    wanted = "<slot><id>1</id><colour>red</colour><port><id>77</id></port></slot>"
    assert session.get(everything(wanted)).texts("port/name") == ["1/77 alone"]


def test_an_action_answers_later_and_notifies_from_its_entry(session):
    session.edit(everything(SLOT))
    session.subscribe()
    target = everything("<slot><id>1</id><colour>red</colour><probe/></slot>")
    assert session.rpc(f'<action xmlns="urn:ietf:params:xml:ns:yang:1">{target}</action>').text("watts") == "5"
    notification = session.notification("probed")
    assert (notification.text("slot/id"), notification.text("probed/colour")) == ("1", "red")
