"""Command-line entry point, also run by ``python -m dualsieve``. Imports are deferred until Ctrl-C can be caught."""

import sys


def main() -> None:
    try:
        from dualsieve._runtime.interrupts import install_interrupt_handler

        with install_interrupt_handler():
            from dualsieve._cli.main import main as run

            run()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)


if __name__ == "__main__":
    main()
