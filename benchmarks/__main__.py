"""Run benchmarks and print their tables. With --write, also update docs/benchmarks.md and the README."""

import argparse
from importlib import import_module

from benchmarks import page
from benchmarks.common import MissingDataError, has_data, time_call


def main():
    available = page.list_benchmarks(page.PAGE.read_text("utf-8"))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"a module, or one of: {', '.join(available)}")
    parser.add_argument(
        "--write", action="store_true", help="replace each benchmark's table and its rows of the summary"
    )
    arguments = parser.parse_args()
    if arguments.write and not has_data():
        parser.error("--write needs DUALSIEVE_DATA, or the public instances would drop out of the tables")
    selected = []
    for name in arguments.names:
        matching = [benchmark for benchmark in available if name in (benchmark, benchmark.partition(".")[0])]
        if not matching:
            parser.error(f"docs/benchmarks.md has no markers for {name}; it has {', '.join(available)}")
        selected += matching
    for benchmark in selected or available:
        run_benchmark(benchmark, arguments.write)


def run_benchmark(benchmark, should_write):
    module, function = benchmark.split(".")
    print(f"\n### {benchmark}\n", flush=True)
    try:
        seconds, table = time_call(getattr(import_module(f"benchmarks.{module}"), function))
    except MissingDataError:
        print("Skipped: DUALSIEVE_DATA is not set")
        return
    print("", *page.format_summary_rows(benchmark, table), f"Took {seconds:.0f} s", sep="\n")
    if should_write:
        page.write_results(benchmark, table)


if __name__ == "__main__":
    main()
