"""Runs the real agent through the story, with a live table."""

import asyncio
import signal
import time
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from ..agent.agent import Agent
from ..agent.service import running
from ..config.process import process_settings
from ..core import words
from ..core.alerts import Transition
from ..errors import InputError
from ..rulebook.load import load
from ..web.records import feed_rows
from .anvil import start_anvil
from .contracts import StandIns
from .services import serve_services
from .story import STORY, Act
from .world import World

_COLOURS = {"ok": "green", "resolved": "green", "warning": "yellow", "critical": "red"}
_RELAY_EVERY = 1.5
_PATIENCE = 30


async def show(listen: str, keep: bool) -> None:
    console, task = Console(highlight=False), asyncio.current_task()
    assert task
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    with suppress(asyncio.CancelledError):
        async with AsyncExitStack() as stack:
            world, agent = await _set_up(stack, console, listen)
            live = stack.enter_context(Live(console=console, auto_refresh=False))
            for job in (_relay_forever(world), _draw_forever(live, agent)):
                stack.callback(asyncio.create_task(job).cancel)
            for act in STORY:
                console.print(f"\n{act.caption}", style="bold")
                await _play(act, world, agent)
            sent = {
                name: c.outcomes["sent"] for name, c in agent.view().dispatcher.couriers.items()
            }
            console.print(
                f"\nAll clear. The Slack stand-in got {sent['ops']} messages, "
                f"and PagerDuty's got {sent['oncall']}."
            )
            if keep:
                console.print("Still running. Press Ctrl-C to stop.")
                await asyncio.Future()


async def _set_up(stack: AsyncExitStack, console: Console, listen: str) -> tuple[World, Agent]:
    folder = Path(stack.enter_context(TemporaryDirectory()))
    settings = process_settings({}, listen=listen, state=folder / "demo.db", shard="0/1")
    console.print("Starting a local chain...")
    anvil = stack.enter_context(start_anvil())
    world = World(StandIns(anvil))
    variables = {"RPC": anvil.url, "IFA": world.ifa, "ETH": world.eth.address, "NILE": world.nile}
    variables["SERVICES"] = await stack.enter_async_context(serve_services(world))
    book = load([Path(__file__).with_name("rules.yaml")], variables)
    agent, url = await stack.enter_async_context(
        running(book, settings, lambda transition: console.print(_line(transition)))
    )
    console.print(f"Chain {anvil.url}, status page {url}")
    return world, agent


async def _play(act: Act, world: World, agent: Agent) -> None:
    act.event(world)
    await asyncio.sleep(act.seconds)
    deadline = time.monotonic() + _PATIENCE
    while act.expected not in (None, found := {k for k, _ in agent.wiring.engine.open_alerts()}):
        if time.monotonic() > deadline:
            raise InputError(f"the demo went wrong; open alerts: {', '.join(found) or 'none'}")
        await asyncio.sleep(0.2)


async def _relay_forever(world: World) -> None:
    while True:
        await asyncio.to_thread(world.relay)
        await asyncio.sleep(_RELAY_EVERY)


async def _draw_forever(live: Live, agent: Agent) -> None:
    while True:
        table = Table("Feed", "Price", "Market", "Age", "Status", box=box.SIMPLE_HEAD)
        for row in feed_rows(agent.wiring.engine, agent.view().at):
            status = " ".join(alert.kind for alert in row.alerts) or row.status
            table.add_row(
                row.rule.subject,
                *(words.price(p) if p else "-" for p in (row.reading.price, row.reference)),
                "-" if row.age is None else words.duration(row.age),
                Text(status, _COLOURS.get(row.status, "")),
            )
        live.update(table, refresh=True)
        await asyncio.sleep(0.25)


def _line(transition: Transition) -> Text:
    alert = transition.alert
    if transition.status == "resolved":
        return Text.assemble(("  resolved ", "green"), f"{alert.kind} {alert.subject}")
    label = (f"  {alert.severity} ", _COLOURS[alert.severity])
    return Text.assemble(label, f"{alert.kind} {alert.subject}: {alert.summary}")
