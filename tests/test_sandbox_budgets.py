"""Whatever a plugin does, only its own request fails, with an error that says which plugin and why."""

import pytest

from support import RpcError, eventually
from support.sandbox import misbehave, status, wait_for_state

PROGRAMS = 'grants.programs = ["sleep 3600", "yes"]'
ROWS = '<rogue xmlns="urn:wasil:rogue"/>'
UNRULY = '<unruly xmlns="urn:wasil:test:unruly">{}</unruly>'
# Each of these ends a misdeed early, so that the tests are quick and their cause is certain on a busy machine.
LITTLE_FUEL = "limits = { fuel = 50_000_000, deadline = '1m' }"
LITTLE_TIME = "limits = { deadline = '1s', fuel = 1_000_000_000_000 }"
PATIENT = "limits.deadline = '1m'"


@pytest.fixture
def rogue(serve):
    return lambda config="", *flags: serve(*flags, modules=["rogue"], config=f"[plugin.rogue]\n{config}")


def restarts(session, plugin):
    return int(status(session, plugin).text("restarts"))


def test_the_five_classic_misdeeds_in_a_row_on_default_limits(serve):
    session = serve().session()
    session.load("rogue")
    causes = {"spin": "limit ", "sleep": "deadline", "hog": "memory", "panic": "on fire", "recurse": "stack"}
    for how, cause in causes.items():
        error = session.refused(misbehave(how))
        assert error.tag in ("operation-failed", "resource-denied")
        assert "rogue" in error.message and cause in error.message
        session.rpc(misbehave("behave"))


@pytest.mark.parametrize(
    ("how", "config", "cause"),
    [
        ("spin", LITTLE_FUEL, "limit fuel"),
        ("spin", LITTLE_TIME, "limit deadline"),
        ("sleep", LITTLE_TIME, "limit deadline"),
        ("churn", LITTLE_TIME, "limit deadline"),
        ("hog", "limits.memory = '40 MiB'", "limit memory: 40 MiB"),
        ("exit", "", "exited with status 1"),
        ("handles", "limits.handles = 500", "limit handles: 500"),
        ("io-handles", "", "limit io-handles: 256"),
        ("transfer", "limits.transfer = '4 MiB'", "limit transfer"),
        ("transfer", "limits.transfer = '512 KiB'", "limit transfer"),
    ],
)
def test_going_past_these_budgets_ends_the_instance(rogue, how, config, cause):
    session = rogue(config).session()
    error = session.refused(misbehave(how))
    assert error.tag in ("operation-failed", "resource-denied")
    assert "rogue" in error.message and cause in error.message

    session.rpc(misbehave("behave"))
    assert restarts(session, "rogue") == 1
    assert cause in status(session, "rogue").text("last-error")


@pytest.mark.parametrize(
    ("how", "config", "cause"),
    [
        ("reads", PATIENT, "limit reads"),
        ("xpath", "limits.xpath-steps = 100_000", "XPath"),
        ("added-edits", "limits = { added-edits = 50, added-edits-per-node = 0 }", "limit added-edits: 50"),
        ("submitted-edits", "limits.submitted-edits = 0", "submitted edits"),
        ("timers", "", "limit timers: 1000"),
        ("timer-period", "", "limit min-timer-period: 10ms"),
        ("notifications", "limits.notifications-per-second = 5", "limit notifications-per-second: 5"),
        ("notification-size", "", "limit notification-size: 1 MiB"),
        ("silence", "limits.reply-deadline = '100ms'", "limit reply-deadline"),
        ("programs", f"limits.programs = 2\n{PROGRAMS}", "limit programs: 2"),
        ("program-deadline", f"limits.program-deadline = '100ms'\n{PROGRAMS}", "limit program-deadline"),
        ("program-output", f"limits.program-output = '64 KiB'\n{PROGRAMS}", "limit program-output: 64 KiB"),
        ("bad-output", "", "does not fit the schema"),
    ],
)
def test_going_past_these_budgets_is_refused_and_the_instance_goes_on(rogue, how, config, cause):
    session = rogue(config).session()
    error = session.refused(misbehave(how))
    assert "rogue" in error.message and cause in error.message

    session.rpc(misbehave("behave"))
    assert restarts(session, "rogue") == 0
    assert not session.get_config(ROWS).all("rogue")


def test_the_stack_is_one_setting_for_the_server(rogue):
    error = rogue("", "--plugin-stack=128KiB").session().refused(misbehave("recurse"))
    assert "overflowed its stack" in error.message and "128 KiB" in error.message


def test_a_panic_and_its_backtrace_reach_the_log(rogue):
    server = rogue()
    server.session().refused(misbehave("panic"))
    server.wait_for_log("the toast is on fire")
    server.wait_for_log("rogue::fatal::commit")


@pytest.mark.parametrize(("limit", "cause"), [("state-entries = 3000", "3000"), ("state-size = '1 MiB'", "state-size")])
def test_a_state_list_that_never_ends(rogue, limit, cause):
    session = rogue(f"limits.{limit}").session()
    session.rpc(misbehave("endless-state"))
    error = session.refused(f'<get><filter type="subtree">{ROWS}</filter></get>')
    assert "rogue" in error.message and cause in error.message
    assert session.get().all("plugins")


def test_log_lines_are_rationed_and_stay_text(rogue):
    server = rogue(f"limits.log-lines-per-second = 10\n{PATIENT}")
    server.session().rpc(misbehave("log"))
    server.wait_for_log("limit log-lines-per-second")
    forged = [line for line in server.log().splitlines() if "forged" in line]
    assert 10 <= len(forged) < 1000
    assert all("rogue" in line and not line.startswith("ERROR") and "\x1b" not in line for line in forged)


def test_timers_rest_once_the_share_of_the_cpu_is_used_while_requests_go_on(rogue):
    session = rogue("limits = { cpu-percent = 1, cpu-burst = '0s' }").session()
    session.rpc(misbehave("cpu"))

    def calls():
        return int(status(session, "rogue").text("calls"))

    # Each spell of 20 ms costs 2 s of rest. Unchecked, a second would hold dozens of them.
    before = calls()
    with pytest.raises(AssertionError, match="waited"):
        eventually(lambda: calls() > before + 5, timeout=1)
    session.rpc(misbehave("behave"))


def test_other_sessions_go_on_while_a_plugin_spins(serve):
    config = "[plugin.rogue]\nlimits = { fuel = 1_000_000_000_000, deadline = '1m' }"
    # With one worker thread, nothing else can run unless the plugin yields.
    server = serve(modules=["rogue", "unruly"], config=config, env={"TOKIO_WORKER_THREADS": "1"})
    server.session().send(misbehave("spin"))
    other = server.session()
    for item in range(5):
        other.edit(UNRULY.format(f"<item>{item}</item>"))
    assert other.get(UNRULY.format("<status/>")).text("items") == "5"
    assert status(other, "rogue").text("last-error") is None


def test_a_client_that_leaves_does_not_spare_the_plugin_its_restart(rogue):
    server = rogue(LITTLE_TIME)
    with server.session() as leaving:
        leaving.send(misbehave("sleep"))
        session = server.session()
    eventually(lambda: restarts(session, "rogue") == 1)
    wait_for_state(session, "rogue", "running")
    session.rpc(misbehave("behave"))


def arm(session, when, how):
    session.rpc(f'<arm xmlns="urn:wasil:test:unruly"><when>{when}</when><how>{how}</how></arm>')


@pytest.fixture
def unruly(serve):
    """A session on a server whose unruly plugin has one item."""

    def start(config=LITTLE_TIME):
        session = serve(modules=["unruly"], config=f"[plugin.unruly]\n{config}").session()
        session.edit(UNRULY.format("<item>1</item>"))
        return session

    return start


def assert_one_item_everywhere(session):
    wait_for_state(session, "unruly", "running")
    data = session.get(UNRULY.format(""))
    assert (data.texts("item"), data.text("items")) == (["1"], "1")


@pytest.mark.parametrize(
    ("phase", "how", "cause"),
    [("validate", "spin", "deadline"), ("apply", "hog", "memory"), ("commit", "sleep", "deadline")],
)
def test_misbehaving_inside_an_edit(unruly, phase, how, cause):
    session = unruly()
    arm(session, phase, how)
    with pytest.raises(RpcError) as refusal:
        session.edit(UNRULY.format("<item>2</item>"))
    assert "unruly" in refusal.value.message and cause in refusal.value.message
    assert_one_item_everywhere(session)


@pytest.mark.parametrize("how", ["spin", "panic"])
def test_misbehaving_inside_a_rollback(unruly, how):
    session = unruly()
    arm(session, "rollback", how)
    with pytest.raises(RpcError, match="refused as asked"):
        session.edit(UNRULY.format("<item>2</item><refuse/>"))
    eventually(lambda: restarts(session, "unruly") == 1)
    assert_one_item_everywhere(session)


def test_the_calls_of_one_request_share_a_deadline(unruly):
    session = unruly()
    arm(session, "apply", "dawdle")
    session.edit(UNRULY.format("<item>2</item>"))
    with pytest.raises(RpcError, match="limit deadline"):
        session.edit(UNRULY.format("".join(f"<item>{item}</item>" for item in range(10, 30))))


def test_the_deadline_grows_with_the_edit(unruly):
    session = unruly("limits = { deadline = '1s', deadline-per-node = '1s' }")
    arm(session, "apply", "dawdle")
    session.edit(UNRULY.format("".join(f"<item>{item}</item>" for item in range(10, 25))))
    assert session.get(UNRULY.format("<status/>")).text("items") == "16"


@pytest.mark.parametrize(("how", "cause"), [("sleep", "deadline"), ("recurse", "stack"), ("lie", "schema")])
def test_misbehaving_inside_a_get(unruly, how, cause):
    session = unruly()
    arm(session, "get", how)
    error = session.refused(f'<get><filter type="subtree">{UNRULY.format("<status/>")}</filter></get>')
    assert "unruly" in error.message and cause in error.message
    arm(session, "never", how)
    assert_one_item_everywhere(session)


def test_a_refusal_stays_short_text(unruly):
    session = unruly()
    arm(session, "get", "shout")
    error = session.refused(f'<get><filter type="subtree">{UNRULY.format("<status/>")}</filter></get>')
    assert "</error-message><ok/>" in error.message
    assert not error.reply.all("ok") and len(error.reply.xml) < 10_000


@pytest.mark.parametrize("how", ["spin", "hog"])
def test_misbehaving_inside_a_timer(unruly, how):
    session = unruly()
    session.subscribe()
    arm(session, "timer", how)
    assert "limit" in session.notification("plugin-failed").text("cause")
    session.notification("plugin-restarted")
    assert_one_item_everywhere(session)


@pytest.mark.parametrize("when", ["init", "start"])
def test_misbehaving_at_load_leaves_no_trace(serve, when):
    session = serve(config=f"[plugin.unruly]\n{LITTLE_FUEL}\nsettings = {{ when = '{when}', how = 'spin' }}").session()
    with pytest.raises(RpcError, match="limit fuel"):
        session.load("unruly")
    assert not status(session, "unruly").all("plugin")


def test_misbehaving_at_cleanup_does_not_stop_an_unload(unruly):
    session = unruly()
    arm(session, "cleanup", "sleep")
    session.unload("unruly")
    assert not status(session, "unruly").all("plugin")
