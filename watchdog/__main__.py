import signal
import sys


def main() -> None:
    # Imports take a second, and a SIGHUP that asks `run` to reload would kill it meanwhile.
    if sys.argv[1:2] == ["run"]:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    from . import cli

    cli.main()


if __name__ == "__main__":
    main()
