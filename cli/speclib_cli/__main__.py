"""The `speclib` command."""

import signal
import sys


def run() -> None:
    # Ctrl-C may come while the commands still load.
    try:
        from speclib_cli.main import main

        main()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    run()
