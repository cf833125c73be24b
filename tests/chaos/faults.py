"""Each fault surrounds one step of the story, and ends before the next."""

import threading
import time

from tests.chaos.story import GROUP
from tests.support.servers import HANG_UP, Reply, acknowledge, rpc_error, rpc_result

RPC_FAULTS = [
    HANG_UP,
    Reply(502, "<html>Bad gateway</html>"),
    rpc_error(429, -32016, "over rate limit"),
    rpc_error(200, -32000, "header not found"),
    rpc_result(None),
]
REFUSALS = [HANG_UP, Reply(500), Reply(503), Reply(429, "", [("Retry-After", "1")])]


class Faults:
    def __init__(self, stage, chance):
        self.stage, self.chance = stage, chance
        self.kills = []

    def kill(self, step):
        """Before the step, or at any moment while it is being handled."""
        if self.chance.random() < 0.25:
            self._kill()
            step()
        else:
            step()
            time.sleep(self.chance.uniform(0, 0.09))
            self._kill()
        self.stage.agent.start()

    def kill_while_sending(self, step):
        """The receiver takes the message, but the agent dies before it hears so."""
        server, done = self.chance.choice(list(self.stage.receivers.values())), threading.Lock()

        def kill_once():
            if done.acquire(blocking=False):
                self._kill()

        server.answer = lambda request: kill_once() or acknowledge(request)
        step()
        time.sleep(0.4)
        kill_once()
        self.stage.agent.process.wait()
        self.stage.agent.start()

    def outage(self, step):
        reply, prefix = (
            self.chance.choice(RPC_FAULTS),
            self.chance.choice(["", "eth_call", "eth_getLogs"]),
        )
        self.stage.proxy.fault = lambda method, params: reply if method.startswith(prefix) else None
        step()
        time.sleep(self.chance.uniform(0.1, 0.6))
        self.stage.proxy.fault = lambda method, params: None

    def reorg(self, step):
        """The agent reads an update that then vanishes, and the step lands in its place."""
        stage, depth = self.stage, self.chance.randint(1, 4)
        feed = self.chance.choice(GROUP)
        stage.publish([feed], stage.prices[feed])
        stage.chain.anvil.rpc("anvil_mine", depth - 1, 0)
        stage.catch_up()
        stage.chain.anvil.rpc("anvil_reorg", depth, [])
        step()

    def refusal(self, step):
        """These outlast the step, so later faults meet a backlog."""
        server = self.chance.choice(list(self.stage.receivers.values()))
        server.queue.extend(self.chance.choices(REFUSALS, k=self.chance.randint(1, 2)))
        step()

    def _kill(self):
        self.stage.agent.kill()
        self.kills.append(time.time())


NAMES = ["kill", "kill_while_sending", "outage", "reorg", "refusal"]
