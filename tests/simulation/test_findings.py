"""Faults that the simulation found or seldom draws, cut down to the disturbances behind each."""

import pytest

from tests.simulation import plan
from tests.simulation.faults import HOST, Fault, Faults
from tests.simulation.invariants import Judge
from tests.simulation.run import World, play
from tests.simulation.site import PAGER, VENUES

# Its first chain has two providers, its last has IFÁ's first layout, and its pager takes warnings.
SEED = 5
ETHEREUM, BASE, OPTIMISM = World(SEED).site.chains


def judged(monkeypatch, *faults, seconds=600):
    monkeypatch.setattr(plan, "draw", lambda *_: Faults(faults))
    monkeypatch.setattr(plan, "calm_after", lambda _: 0)
    world = World(SEED, seconds)
    record = play(world)
    assert [str(breach) for breach in Judge(world, record).breaches()] == []
    return [f"{line.kind} {line.status}" for line in record.lines]


def test_a_frozen_provider_makes_no_feed_stale_while_another_has_new_blocks(monkeypatch):
    first, _ = ETHEREUM.providers
    freezes = (Fault("rpc_lag", first, start, start + 60, 9999) for start in (67, 230, 410))
    assert judged(monkeypatch, *freezes) == []


@pytest.mark.parametrize("kind", ["reload", "kill"])
def test_starting_afresh_during_a_halt_does_not_resolve_stale(monkeypatch, kind):
    halt, start = Fault("halt", BASE.name, 100, 200), Fault(kind, HOST, 170, 171)
    assert "STALE firing" in judged(monkeypatch, halt, start, seconds=300)


@pytest.mark.parametrize("seconds", [0, 90])
@pytest.mark.parametrize(
    "blindness",
    [
        [Fault("kill", HOST, 470, 505)],
        [Fault("clock_slow", HOST, 400, 700, -600), Fault("kill", HOST, 470, 505)],
        [Fault("venue_down", venue, 60, 510) for venue in VENUES],
    ],
    ids=["kill", "kill and slow clock", "venues down"],
)
def test_a_crash_that_began_unseen_makes_no_trailing_price_wrong(monkeypatch, blindness, seconds):
    crash = Fault("crash", "ETH", 500 - seconds / 2, 500 + seconds / 2, 0.92)
    assert "DIVERGED firing" not in judged(monkeypatch, crash, *blindness)


def test_a_spike_after_a_quiet_hour_pages_although_no_newer_quote_ever_comes(monkeypatch):
    feed = next(feed for feed in World(SEED).site.feeds if feed.heartbeat >= 3600)
    outages = (Fault("venue_down", venue, 100, 600) for venue in VENUES)
    spike = Fault("spike", feed.subject, 110, 110, 1.25)
    assert "JUMP firing" in judged(monkeypatch, spike, *outages, seconds=300)


def test_a_crash_is_judged_by_the_market_of_its_time_when_logs_come_late(monkeypatch):
    refusals = (Fault("logs_refused", name, 95, 440) for name in BASE.providers)
    outages = (Fault("rpc_down", name, 95, 440) for name in ETHEREUM.providers)
    crashes = (Fault("crash", name, 100, 130, 0.85) for name in ("ETH", "BTC", "SOL"))
    assert "DIVERGED firing" not in judged(monkeypatch, *refusals, *outages, *crashes)


def test_a_jump_waits_for_the_quotes_that_a_reload_under_a_fast_clock_drops(monkeypatch):
    crashes = (Fault("crash", name, 200, 200, 0.6) for name in ("ETH", "BTC", "SOL"))
    fast, reload = Fault("clock_fast", HOST, 70, 400, 180), Fault("reload", HOST, 215, 216)
    assert "JUMP firing" in judged(monkeypatch, fast, reload, *crashes, seconds=300)


def test_look_ups_keep_up_behind_a_slow_provider(monkeypatch):
    feed = next(feed for feed in World(SEED).site.feeds if feed.chain == OPTIMISM)
    slow = Fault("rpc_slow", *OPTIMISM.providers, 60, 600, 4)
    crashes = (Fault("crash", name, 100, 400, 0.9) for name in ("BTC", "SOL", "LINK", "UNI", "ARB"))
    assert "JUMP firing" in judged(
        monkeypatch, slow, *crashes, Fault("spike", feed.subject, 400, 400, 2)
    )


def test_a_deepening_depeg_stays_open_at_a_pager_that_fails_some_requests(monkeypatch):
    """Random faults seldom give an old key's resolve the chance to overtake the new trigger."""
    stages = (
        Fault("depeg", asset.name, start, start + 70, price)
        for asset in World(SEED).site.assets
        if asset.pegged
        for start, price in ((70, 0.99), (140, 0.97), (210, 0.9), (280, 0.5))
    )
    flaky = Fault("receiver_5xx", PAGER, 130, 350, wording=31)
    assert "DEPEG firing" in judged(monkeypatch, flaky, *stages, seconds=350)


@pytest.mark.parametrize("kind", ["restart", "reload"])
def test_a_provider_that_froze_just_before_a_start_makes_no_feed_stale(monkeypatch, kind):
    first, _ = ETHEREUM.providers
    faults = []
    for start in range(70, 400, 67):
        faults += [Fault("rpc_lag", first, start, start + 50, 9999)]
        faults += [Fault(kind, HOST, start + 2, start + 3)]
    assert judged(monkeypatch, *faults, seconds=400) == []


def test_a_provider_that_is_just_back_is_asked_before_a_frozen_one_is_believed(monkeypatch):
    first, second = ETHEREUM.providers
    faults = []
    for start, back in ((60, 150), (300, 410)):
        faults += [Fault("rpc_down", first, start, back)]
        faults += [Fault("rpc_lag", second, back + 1, back + 80, 9999)]
    assert judged(monkeypatch, *faults, seconds=500) == []


def test_a_market_stored_by_a_run_that_began_on_a_wrong_clock_keeps_its_dates(monkeypatch):
    outages = (Fault("rpc_down", name, 70, 420) for name in OPTIMISM.providers)
    crashes = (Fault("crash", name, 200, 200, 1.2) for name in ("ETH", "BTC", "SOL", "ARB"))
    step = Fault("clock_step", HOST, 190, 250, -3600)
    restarts = (Fault("restart", HOST, start, start + 4) for start in (195, 400))
    lines = judged(monkeypatch, *outages, *crashes, step, *restarts, seconds=480)
    assert "DIVERGED firing" not in lines


def test_a_clock_that_is_set_forward_does_not_excuse_a_spike_by_an_old_market(monkeypatch):
    feed = next(f for f in World(SEED).site.feeds if f.chain == BASE and not f.asset.pegged)
    crash = Fault("crash", feed.asset.name, 70, 70, 0.6)
    step = Fault("clock_step", HOST, 340, 380, 86400)
    spike = Fault("spike", feed.subject, 350, 350, 1.25)
    assert "DIVERGED firing" in judged(monkeypatch, crash, step, spike, seconds=500)


def test_a_reload_in_a_short_halt_remembers_that_the_clock_is_fast(monkeypatch):
    fast, halt = Fault("clock_fast", HOST, 70, 300, 600), Fault("halt", BASE.name, 100, 150)
    reloads = (Fault("reload", HOST, start, start + 1) for start in (105, 112))
    assert "CHAIN_HALTED firing" not in judged(monkeypatch, fast, halt, *reloads, seconds=200)


def test_a_reload_while_logs_are_withheld_does_not_pass_over_them(monkeypatch):
    feed = next(f for f in World(SEED).site.feeds if f.chain == BASE and not f.asset.pegged)
    withheld = (Fault("logs_empty", name, 70, 700) for name in BASE.providers)
    reloads = (Fault("reload", HOST, start, start + 1) for start in range(380, 690, 47))
    spike = Fault("spike", feed.subject, 300, 300, 0.1)
    assert "JUMP firing" in judged(monkeypatch, *withheld, *reloads, spike, seconds=900)


def test_a_restart_in_a_short_halt_remembers_that_the_clock_is_a_little_fast(monkeypatch):
    fast, halt = Fault("clock_fast", HOST, 70, 400, 40), Fault("halt", BASE.name, 200, 300)
    restart = Fault("restart", HOST, 220, 224)
    assert "CHAIN_HALTED firing" not in judged(monkeypatch, fast, halt, restart, seconds=360)


def test_a_clock_set_forward_does_not_age_a_first_head(monkeypatch):
    halt, start = Fault("halt", BASE.name, 100, 190), Fault("reload", HOST, 110, 111)
    step = Fault("clock_step", HOST, 140, 170, 3600)
    assert "CHAIN_HALTED firing" not in judged(monkeypatch, halt, start, step, seconds=260)
