"""The events with which contracts announce a new owner, role or implementation."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from eth_hash.auto import keccak

from ..chains.abi import Log, address, topic
from ..core.observations import Change

NOBODY = "0x" + "00" * 20
UPGRADED = topic("Upgraded(address)")
# Where an EIP-1967 proxy keeps what `Upgraded` replaces.
IMPLEMENTATION_SLOT = hex(int.from_bytes(keccak(b"eip1967.proxy.implementation")) - 1)

# From an event's arguments: what changed, its old value if the event gives it, and its new one.
AdminEvent = Callable[[bytes], tuple[str, str | None, str | None]]


class Administered(NamedTuple):
    """A contract whose administrators decide what `subject` says."""

    contract: str
    subject: str
    # Its part in the oracle, such as "verifier". Empty for the contract that is read.
    part: str = ""


def replaces(name: str, new: int, old: int | None = None) -> AdminEvent:
    """An event with the new address, and perhaps the old one, at these positions."""
    return lambda words: (name, None if old is None else address(words, old), address(words, new))


_ROLES = {bytes(32): "DEFAULT_ADMIN_ROLE"} | {
    keccak(name.encode()): name
    for holder in ("ADMIN", "ORACLE_ADMIN", "PUBLISHER", "PAUSER", "KEEPER", "UPGRADER")
    for name in [f"{holder}_ROLE"]
}


def _role(words: bytes, index: int = 0) -> str:
    role = words[32 * index :][:32]
    return _ROLES.get(role, f"role 0x{role.hex()}")


def _membership(old: str, new: str) -> AdminEvent:
    """An event whose arguments are a role and the account that gains or loses it."""

    def read(words: bytes) -> tuple[str, str, str | None]:
        account = address(words, 1)
        return f"{_role(words)} of {account}", old, account and new

    return read


COMMON_EVENTS: Mapping[bytes, AdminEvent] = {
    topic("OwnershipTransferred(address,address)"): replaces("owner", old=0, new=1),
    UPGRADED: replaces("implementation", new=0),
    topic("BeaconUpgraded(address)"): replaces("beacon", new=0),
    topic("AdminChanged(address,address)"): replaces("proxy admin", old=0, new=1),
    topic("RoleGranted(bytes32,address,address)"): _membership("not held", "held"),
    topic("RoleRevoked(bytes32,address,address)"): _membership("held", "not held"),
    topic("RoleAdminChanged(bytes32,bytes32,bytes32)"): lambda words: (
        f"admin of {_role(words)}",
        _role(words, 1),
        _role(words, 2),
    ),
}


def arguments_of(log: Log) -> bytes:
    """Its indexed arguments and then the rest, since contracts differ in how many they index."""
    return b"".join(log.topics[1:]) + log.data


def announced(log: Log, events: Mapping[bytes, AdminEvent], part: str) -> Change | None:
    """The change that a log tells of, if any. `part` is as in `Administered`."""
    if not log.topics or log.topics[0] not in events:
        return None
    name, old, new = events[log.topics[0]](arguments_of(log))
    # A part that has just been deployed announces its first holders, which replaced nobody.
    is_first = bool(part) and old == NOBODY
    is_common = log.topics[0] in COMMON_EVENTS
    if new is None or (is_first and is_common):
        return None
    if is_first:
        # A new verifier's relayer is news only if it differs from the one that polls have seen.
        old = None
    if part and is_common:
        name = f"{part}'s {name}"
    return logged_change(log, name, old, new)


def logged_change(log: Log, name: str, old: str | None, new: str) -> Change:
    transaction = log.transaction or f"log {log.position} of block {log.block}"
    return Change(name, old, new, log.block, log.position, transaction)
