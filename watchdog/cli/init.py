from collections.abc import Callable, Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from ..redact import host_of
from ..textfile import read_text
from .options import option
from .output import notice, say, write_file

if TYPE_CHECKING:
    from ..discovery.directory import Directory

_OUTPUT = Path("rules.yaml")
_SCHEMA = "rules.schema.json"
_MAX_DIRECTORY_BYTES = 16 * 2**20


def init(
    preset: Annotated[
        str | None, typer.Argument(metavar="[PRESET]", help="Default: ifa-base. See --list.")
    ] = None,
    output: Annotated[
        Path, option("Default: rules.yaml", "--output", "-o", metavar="FILE")
    ] = _OUTPUT,
    target: Annotated[
        str | None,
        option("A feed or lending market, or a Morpho market's id.", "--from", metavar="ADDRESS"),
    ] = None,
    rpc: Annotated[str | None, option("The endpoint that --from asks.", metavar="URL")] = None,
    morpho: Annotated[
        str | None, option("Morpho's own contract, if not the usual one.", metavar="ADDRESS")
    ] = None,
    directory: Annotated[
        str | None,
        option(
            "Chainlink's feed directory: its feeds, or --from's heartbeats.", metavar="FILE|URL"
        ),
    ] = None,
    match: Annotated[
        list[str] | None, option("Its feeds to keep: ETH/USD, USDC or '*/USD'.", metavar="NAME")
    ] = None,
    dashboards: Annotated[
        Path | None, option("Default: dashboards, beside the rules.", metavar="FOLDER")
    ] = None,
    force: Annotated[bool, option("Overwrite files that differ.", "--force")] = False,
    show: Annotated[bool, option("List the presets.", "--list")] = False,
) -> None:
    """Write a commented rules file, its schema and the Grafana dashboards."""
    shipped = files("oracle_watchdog.presets")
    presets = {
        f.name.removesuffix(".yaml"): f for f in shipped.iterdir() if f.name.endswith(".yaml")
    }
    if show:
        say("\n".join(sorted(presets)))
        return
    if (target is None) != (rpc is None) or (morpho and not target):
        raise InputError("--from ADDRESS and --rpc URL go together")
    if (match and (target or not directory)) or (preset and (target or directory)):
        raise InputError("give either a preset, or --from, or --directory with any --match")
    if target is not None and rpc is not None:
        rules = _from_chain(target, rpc, morpho, directory)
    elif directory:
        rules = _from_directory(directory, match or [])
    elif found := presets.get((preset or "ifa-base").removesuffix(".yaml")):
        rules = found.read_text("utf-8")
    else:
        raise InputError(f"there is no preset `{preset}`; choose from {', '.join(sorted(presets))}")
    folder = dashboards or output.parent / "dashboards"
    wanted = {
        output: rules,
        output.parent / _SCHEMA: (shipped / _SCHEMA).read_text("utf-8"),
        **dict(_copies(files("oracle_watchdog.dashboards"), folder)),
    }
    taken = [
        path
        for path, text in wanted.items()
        if _would_lose(path, text) or (path == output and path.exists())
    ]
    if taken and not force:
        names = ", ".join(map(str, taken))
        raise InputError(f"{names}: already there; nothing was written. Use --output or --force.")
    for path, text in wanted.items():
        write_file(path, text)
    say(f"Wrote {output}, {_SCHEMA} and {folder}/. Next: oracle-watchdog check {output}")


def _would_lose(path: Path, text: str) -> bool:
    return path.exists() and (not path.is_file() or path.read_bytes() != text.encode())


def _copies(source: Traversable, target: Path) -> Iterator[tuple[Path, str]]:
    for item in source.iterdir():
        if item.is_dir():
            yield from _copies(item, target / item.name)
        elif item.name.endswith((".json", ".yml")):
            yield target / item.name, item.read_text("utf-8")


def _from_directory(where: str, patterns: list[str]) -> str:
    from ..discovery.directory import rules_from_directory

    rules, notices = rules_from_directory(_directory(where), patterns)
    for line in notices:
        notice(line)
    return rules


def _from_chain(target: str, rpc: str, morpho: str | None, directory: str | None) -> str:
    import asyncio

    from .. import egress
    from ..clock import Clock
    from ..config.environment import read_environment
    from ..config.values import hex_of, url_of
    from ..discovery.markets import MORPHO, is_market_id
    from ..discovery.online import rules_from_chain

    address = hex_of(40, "an address")
    is_id = is_market_id(target)
    target = _parsed("--from", hex_of(64, "a Morpho market's id") if is_id else address, target)
    if morpho and not is_id:
        raise InputError("--morpho goes with a market's 32-byte id in --from")
    morpho = _parsed("--morpho", address, morpho or MORPHO)
    rpc = _parsed("--rpc", url_of("http", "https"), rpc)
    egress.use(read_environment())
    listed = _directory(directory) if directory else None
    rules, tree, notices = asyncio.run(rules_from_chain(target, rpc, morpho, listed, Clock()))
    say("\n".join(tree))
    for line in notices:
        notice(line)
    return rules


def _parsed(flag: str, parse: Callable[[object], str], text: str) -> str:
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _directory(where: str) -> "Directory":
    from ..discovery.directory import Directory

    if where.startswith(("http://", "https://")):
        return Directory(_download(where), host_of(where))
    return Directory(read_text(Path(where), _MAX_DIRECTORY_BYTES), where)


def _download(url: str) -> str:
    import asyncio

    from .. import egress, net
    from ..config.environment import read_environment

    egress.use(read_environment())

    async def get() -> net.Reply:
        async with net.new_session() as session:
            return await net.request(session, "GET", url, timeout=60)

    try:
        reply = asyncio.run(get())
    except net.NetError as error:
        raise InputError(f"{host_of(url)}: {error}") from None
    if not reply.ok:
        raise InputError(f"{host_of(url)}: {reply}")
    return reply.body.decode("utf-8-sig", "replace")
