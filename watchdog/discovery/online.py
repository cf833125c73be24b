"""Connects to the one endpoint that `init --from` is given."""

import re
from urllib.parse import urlsplit

from ..chains.abi import uint
from ..chains.evm import ChainId, EvmNode
from ..chains.faults import NodeError
from ..clock import Clock
from ..config.chain import ChainSettings
from ..errors import InputError
from ..redact import redact
from .block import Block, patiently
from .directory import Directory
from .draft import NETWORKS, Network, rules_text
from .markets import is_market_id
from .survey import Survey, survey


async def rules_from_chain(
    target: str, rpc: str, morpho: str, directory: Directory | None, clock: Clock
) -> tuple[str, list[str], list[str]]:
    """The rules, the tree that was found, and notices."""
    chain_id = ChainId(None)
    node = EvmNode(rpc, ChainSettings(rpc=[rpc]), chain_id, clock)
    try:
        block = Block(node, await patiently(node.head)())
        if not is_market_id(target):
            code = await patiently(node.request)("eth_getCode", target, hex(block.head.number))
            if code == "0x":
                raise InputError(f"{target} has no code on chain {chain_id.expected}")
        found = await survey(block, target, morpho, directory)
        network = await _network(block, chain_id.expected, directory)
    except NodeError as error:
        raise InputError(f"{node.name}: {error}") from None
    finally:
        await node.close()
    notices = _notices(found, directory)
    if _may_hold_key(rpc):
        notices.append(f"The URL may hold a key, so it was not written. Set {network.variable}.")
    header = [
        f"Found by `init --from` at block {block.head.number}. Run it again after a change.",
        "",
        *found.tree,
        "",
        *(f"Could not see into {line}." for line in found.unseen),
    ]
    rules = rules_text(header, network, None if _may_hold_key(rpc) else rpc, found.oracles)
    return rules, found.tree, notices


async def _network(block: Block, chain_id: int | None, directory: Directory | None) -> Network:
    unnamed = Network(f"chain_{chain_id}", chain_id)
    network = next((known for known in NETWORKS if known.chain_id == chain_id), unnamed)
    # The directory may be another chain's, so its sequencer must be seen to answer here.
    for sequencer in filter(None, (directory.sequencer if directory else None, network.sequencer)):
        if uint(await block.one(sequencer.lower(), "latestRoundData()"), 1) in (0, 1):
            return network._replace(sequencer=sequencer)
    return network._replace(sequencer=None)


def _notices(found: Survey, directory: Directory | None) -> list[str]:
    notices = [f"Could not see into {line}." for line in found.unseen]
    if unknown := found.without_heartbeat():
        names = ", ".join(feed.name or feed.key for feed in unknown)
        remedy = f"{directory.origin} does not give it" if directory else "--directory may give it"
        notices.append(
            f"The heartbeat is not known for {names}; {remedy}. The rules have 24h, marked "
            "NOT KNOWN, so STALE comes late until you set it. `cadence` can measure it."
        )
    return notices


def _may_hold_key(url: str) -> bool:
    parts = urlsplit(url)
    pieces = (parts.netloc, *parts.path.split("/"))
    return bool(re.search(r"[@?#${}]", url)) or any(redact(piece) != piece for piece in pieces)
