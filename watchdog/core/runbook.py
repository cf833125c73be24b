"""What to do about each kind of alert. Protocols add steps, and messages carry the first."""

from collections.abc import Mapping

from .alerts import Kind

Steps = Mapping[Kind, tuple[str, ...]]

COMMON_STEPS: Steps = {
    Kind.STALE: (
        "Check the relayer's process, balance and last transactions.",
        "If only this feed is stale, check its price sources. An oracle may also withhold a "
        "price that has left its bounds, so look at the market.",
        "Pause what depends on the feed if its consumers do not check its age.",
    ),
    Kind.DELAYED: (
        "Check whether the relayer's transactions are pending, underpriced or reverting.",
        "If the gap is critical, pause borrowing and minting against this price.",
    ),
    Kind.DEPEG: (
        "Confirm the price on a deep market, then limit exposure to the asset.",
        "If only the market is off peg, the oracle overvalues or undervalues it: pause "
        "what trusts the feed.",
    ),
    Kind.CACHE_FALLBACK: (
        "Check the publisher's upstream price source and its API key.",
        "Treat the price as old, whatever its timestamp says.",
        "If the market is in fact closed, add the holiday to `markets`.",
    ),
    Kind.DIVERGED: (
        "Compare the price with a market you trust; if the oracle is wrong, pause its consumers.",
        "`check --explain SUBJECT` shows every quote behind the reference.",
    ),
    Kind.JUMP: (
        "Look at the update's block, and at borrows and liquidations just after it.",
        "A spike that has already gone may still have been exploited.",
    ),
    Kind.INVALID: (
        "Read the feed in the explorer; consumers are reverting or using a bad value.",
        "If the alert began with a change of rules, check the address and the asset id.",
    ),
    Kind.SAFEGUARD: ("Have the contract's administrator ready to act on the limit that is named.",),
    Kind.RECONFIGURED: (
        "Confirm that the change was planned; if not, treat the owner's key as stolen.",
        "If it has already been undone, look at the prices that were written in between.",
        "For a new sender that is yours, add it to `relayers`.",
    ),
    Kind.LOW_GAS: ("Top up the relayer's account.",),
    Kind.RELAYER_FAILING: (
        "Open the transaction in the alert, and act before the feeds go stale.",
        "If it is stuck, send its nonce again at a higher gas price, or fill the gap before it.",
        "If it reverts, the reason names the contract's check; confirm that the account is still "
        "allowed to update.",
        "If it is skipped, check the relayer's clock and sources, and the stored timestamp.",
    ),
    Kind.CHAIN_HALTED: (
        "Check the chain's status page and an explorer.",
        "If they show new blocks, every endpoint in `rpc` is frozen: add another.",
        "Expect a burst of updates and liquidations when blocks resume.",
    ),
    Kind.RPC_DOWN: (
        "Check the provider's status, key and quota, or add an endpoint to `rpc` and reload.",
        "Until then nothing on this chain is watched.",
    ),
    Kind.REFERENCE_DOWN: (
        "Read each source's reason in the alert, and replace sources that are gone for good.",
        "Age checks go on, but price comparisons are paused.",
    ),
    Kind.BLIND: (
        "Read what cannot be seen in the alert; `checks_off` lists the checks that have stopped.",
        "For logs, add an endpoint to `rpc` that serves them. For the clock, compare the host's "
        "with a trusted one: if it is right, the node lags, so add another endpoint.",
        "If polls have stopped, keep the log and restart the agent.",
    ),
    Kind.DELIVERY_FAILED: (
        "Fix the receiver's URL or key, reload, and confirm with `test-alert`.",
        "The status page lists the alerts that it may have missed.",
    ),
    Kind.STATE_FAILED: ("Free space on the state file's disk. Do not restart before that.",),
}
