"""The settings of a chain."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from .section import ALERTS_HELP, AlertLevels, Section, setting
from .values import Address, Count, Duration, Headers, Interval, SocketUrl, Url, one_or_more

MULTICALL3 = "0xca11bde05977b3631167028862be2a173976ca11"
_EXPLORERS = {
    1: "https://etherscan.io",
    8453: "https://basescan.org",
    84532: "https://sepolia.basescan.org",
    11155111: "https://sepolia.etherscan.io",
}


def _off_is_none(value: object) -> object:
    return None if str(value).lower() in ("off", "false", "no", "") else value


class ChainSettings(Section):
    rpc: Annotated[list[Url], one_or_more(Url)] = setting(
        ..., "One URL or several, in order of preference. For Flow, the REST API.", min_length=1
    )
    chain_id: Count | None = setting(
        None, "Endpoints that serve another chain are refused. Default: the first one seen."
    )
    ws: Annotated[SocketUrl | None, BeforeValidator(_off_is_none)] = setting(
        None, "A WebSocket endpoint whose new heads trigger a poll at once."
    )
    headers: Headers = setting({}, "Request headers, sent to every `rpc` endpoint and to `ws`.")
    poll: Interval = setting("5s", "The time between reads.")
    scan: Interval = setting(
        "20s", "The time between log queries while polls show no change. At most `blind_after` / 2."
    )
    timeout: Interval = setting("10s", "The longest wait for one request.")
    max_head_age: Interval = setting("2m", "CHAIN_HALTED fires when the head is older.")
    down_after: Duration | None = setting(
        None, "RPC_DOWN fires after failing for this long. Default: 6 polls, within 10s to 2m."
    )
    blind_after: Interval = setting(
        "5m", "BLIND fires when a check has lacked fresh evidence for this long."
    )
    recovery_grace: Duration | None = setting(
        None, "How long feed alerts stay held back after a halt. Default: half of `max_head_age`."
    )
    sequencer: Address | None = setting(None, "Chainlink's sequencer uptime feed, on an L2.")
    sequencer_grace: Duration = setting(
        "1h", "How long CHAIN_HALTED stays open, as a warning, after the sequencer returns."
    )
    multicall: Annotated[
        Address | None,
        BeforeValidator(_off_is_none, json_schema_input_type=Address | Literal[False]),
    ] = setting(MULTICALL3, "The Multicall3 contract, or `off`. Its absence is detected.")
    max_calls: Count = setting(1000, "The most reads in one multicall. It shrinks on refusal.")
    explorer: str | None = setting(
        None,
        "The block explorer for links. Known for Ethereum, Base and their Sepolias.",
        pattern=r"^https?://\S+$",
    )
    alerts: AlertLevels = setting({}, ALERTS_HELP)

    @model_validator(mode="after")
    def _scans_before_it_is_blind(self) -> Self:
        if "scan" in self.model_fields_set and self.scan > self.scan_every():
            raise ValueError("`scan` is over half of `blind_after`, so BLIND would fire in between")
        return self

    def explorer_url(self, address: str | None = None) -> str | None:
        base = self.explorer or _EXPLORERS.get(self.chain_id or 0)
        return f"{base.rstrip('/')}/address/{address}" if base and address else base

    def scan_every(self) -> float:
        """The default gives way to a short `blind_after`."""
        return min(self.scan, self.blind_after / 2)
