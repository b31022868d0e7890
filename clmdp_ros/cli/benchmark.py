"""`clmdp benchmark`: run the paper's study."""

import argparse
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from tqdm import tqdm

from clmdp_ros.cli.console import report, table
from clmdp_ros.cli.options import whole_number
from clmdp_ros.files.output import all_or_nothing, atomic_write
from clmdp_ros.study.benchmark import Result, run_study, summarise
from clmdp_ros.study.contenders import CONTENDERS
from clmdp_ros.study.grid import BUNDLED_GRIDS, read_grids
from clmdp_ros.study.network import require_scikit_learn
from clmdp_ros.study.report import TABLE, write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--grids",
        type=Path,
        default=BUNDLED_GRIDS,
        metavar="DIR",
        help="a folder of grids named <domain><n>.txt (default: the fifteen bundled ones)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/benchmark"),
        metavar="DIR",
        help="where the table and the charts go (default: %(default)s)",
    )
    parser.add_argument(
        "--trials",
        type=whole_number(1, 100_000),
        default=100,
        metavar="N",
        help="trials for each instance and method (default: %(default)s)",
    )
    parser.add_argument(
        "--seed",
        type=whole_number(0, 2**32 - 1),
        default=0,
        metavar="N",
        help="seeds the trials, the network and the demonstrations (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    grids = read_grids(args.grids)
    require_scikit_learn()
    entries = run_study(grids, args.trials, args.seed)
    with all_or_nothing():
        # A draft, so that an unusable folder fails before the study and not after it.
        atomic_write(args.out / TABLE, "")
        with tqdm(entries, total=len(grids) * len(CONTENDERS), unit="policy", mininterval=1) as bar:
            results = summarise(bar)
        files = [str(path) for path in write_report(results, args.out)]
    rows = [asdict(result) for result in results]
    report(
        args,
        {"trials": args.trials, "seed": args.seed, "results": rows, "files": files},
        f"{_table(results)}\n\nWrote {', '.join(files)}",
    )


def _table(results: Sequence[Result]) -> str:
    header = ("domain", "method", "% conflicts", "% goal reached", "% stuck without slip", "worst")
    rows = [
        (
            result.domain,
            result.method,
            f"{100 * result.conflict_rate:5.1f} +- {100 * result.conflict_rate_sd:.1f}",
            f"{100 * result.goal_rate:5.1f} +- {100 * result.goal_rate_sd:.1f}",
            f"{100 * result.stuck_without_slip:5.1f}",
            result.worst_value,
        )
        for result in results
    ]
    return table([header, *rows])
