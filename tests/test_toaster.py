"""The main job: hot-load the toaster into a live server and get toast, with ncclient and with OpenSSH."""

import pytest
from ncclient.operations import RaiseMode
from ncclient.xml_ import to_ele

from support import Message, RpcError, Session
from support.session import BASE

NS = "http://netconfcentral.org/ns/toaster"
TOASTER = f'<toaster xmlns="{NS}"/>'
CANCEL = f'<cancel-toast xmlns="{NS}"/>'


def make_toast(doneness):
    return f'<make-toast xmlns="{NS}"><toasterDoneness>{doneness}</toasterDoneness></make-toast>'


class Ncclient(Session):
    """The same operations, carried by ncclient."""

    def __init__(self, manager):
        manager.raise_mode = RaiseMode.NONE
        self.manager, self.capabilities = manager, list(manager.server_capabilities)

    def rpc(self, operation):
        request = to_ele(f'<rpc xmlns="{BASE}" xmlns:nc="{BASE}">{operation}</rpc>')[0]
        reply = Message(self.manager.dispatch(request).xml.encode())
        if reply.all("rpc-error"):
            raise RpcError(reply)
        return reply

    def notification(self, name):
        while not (message := Message(self.manager.take_notification(timeout=60).notification_xml.encode())).all(name):
            pass
        return message


@pytest.fixture(params=["ncclient", "openssh"])
def connect(request):
    if request.param == "ncclient":
        return lambda server: Ncclient(server.ncclient())
    return lambda server: server.session(server.superuser)


def advertises_toaster(session):
    return any("module=toaster&revision=2009-11-20" in capability for capability in session.capabilities)


def status(session):
    return session.get(TOASTER).text("toasterStatus")


def test_from_load_to_toast(serve, connect):
    server = serve()
    loader, cook = connect(server), connect(server)
    assert not advertises_toaster(cook)
    assert cook.refused(make_toast(1)).tag in ("unknown-namespace", "operation-not-supported")

    assert loader.load("toaster").text("mod-revision") == "2009-11-20"
    assert advertises_toaster(connect(server))
    cook.subscribe()
    cook.rpc("<lock><target><candidate/></target></lock>")
    cook.edit(TOASTER, "candidate")
    assert cook.refused(make_toast(1)).tag == "resource-denied"
    cook.rpc("<validate><source><candidate/></source></validate>")
    cook.commit()
    cook.rpc("<unlock><target><candidate/></target></unlock>")
    state = cook.get(TOASTER)
    assert state.text("toasterManufacturer") and state.text("toasterModelNumber")
    assert status(cook) == "up"
    assert not cook.get_config(TOASTER).all("toasterStatus")

    cook.rpc(make_toast(10))
    assert status(cook) == "down"
    assert loader.refused(make_toast(1)).tag == "in-use"
    cook.rpc(CANCEL)
    assert cook.notification("toastDone").text("toastStatus") == "cancelled"

    cook.rpc(make_toast(1))
    assert cook.notification("toastDone").text("toastStatus") == "done"
    assert status(cook) == "up"
    cook.rpc("<close-session/>")


def test_deleting_the_toaster_stops_the_toast(serve, connect):
    session = connect(serve(modules=["toaster"]))
    session.edit(TOASTER)
    session.rpc(make_toast(10))
    session.edit(f'<toaster xmlns="{NS}" nc:operation="delete"/>')
    assert session.refused(make_toast(1)).tag == "resource-denied"
    session.edit(TOASTER)
    assert status(session) == "up"


def test_the_module_and_its_data_outlive_a_kill(serve, connect):
    server = serve()
    session = connect(server)
    session.load("toaster")
    session.edit(TOASTER, "candidate")
    session.commit()
    server.kill()

    session = connect(server.start())
    assert advertises_toaster(session)
    assert session.get_config().all("toaster")
    session.rpc(make_toast(5))


def test_bad_requests_are_named_and_change_nothing(serve, connect):
    server = serve(modules=["toaster"])
    (server.runpath / "burnt.wasm").write_bytes(b"\0asm but no more")
    session = connect(server)

    too_dark = session.refused(make_toast(11))
    assert (too_dark.tag, too_dark.path.endswith("toasterDoneness")) == ("invalid-value", True)
    with pytest.raises(RpcError) as unknown:
        session.edit(f'<toaster xmlns="{NS}"><slots>4</slots></toaster>', "candidate")
    assert (unknown.value.tag, unknown.value.reply.text("bad-element")) == ("unknown-element", "slots")
    for module in ("absent", "burnt"):
        with pytest.raises(RpcError) as failure:
            session.load(module)
        assert module in failure.value.message
    assert not session.get_config(source="candidate").all("toaster")

    session.edit(TOASTER, "candidate")
    session.rpc("<discard-changes/>")
    session.commit()
    assert session.refused(make_toast(1)).tag == "resource-denied"


def test_a_handler_is_called_only_in_the_phases_that_it_named(serve):
    session = serve(modules=["toaster"]).session()

    def calls():
        return int(session.get('<plugins xmlns="urn:wasil:system"/>').text("plugin/calls"))

    session.edit('<toaster xmlns="http://netconfcentral.org/ns/toaster"/>', "candidate")
    before = calls()
    session.commit()
    # The commit phase, and transaction complete.
    assert calls() - before == 2
