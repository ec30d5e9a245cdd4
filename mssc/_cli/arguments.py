"""The command line's flags."""

import argparse
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NoReturn

from .._core.engine import IMPLS, IMPROVEMENTS, STARTS
from .._core.options import EFFORTS, METRICS
from .._version import __version__

if TYPE_CHECKING:  # Arrow takes long to import
    from .._files.table import Table

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
LABELS_HELP = "write the labels alone, as .csv, .npy, .parquet and more"

EXAMPLES = {
    "segment": """\
  mssc segment customers.csv --report segments.html
                                                  prepare a raw table, and describe its segments
  mssc segment customers.csv -k 4 --describe churn -o out.csv --save model.json
""",
    "solve": """\
  mssc solve shops.csv                            cluster the numeric columns, and choose k
  mssc solve shops.csv --standardize --keep-missing --save model.json
  mssc solve shops.csv -k 5 --standardize -o out.csv
                                                  give columns equal say, and save the labels
  mssc solve shops.xlsx -k 5 --exclude zip --missing -999 --drop-missing
  mssc solve stops.csv -k 8 --equal-sizes --plot rounds.png
""",
    "sweep": "  mssc sweep shops.csv -k 2:12 --standardize      compare values of k\n",
    "predict": "  mssc predict new.csv --model model.json -o out.csv\n",
    "verify": """\
  mssc solve shops.csv -k 5 --save-proof proof.npz
  mssc verify shops.csv proof.npz                 check the objective and its lower bound
""",
    "demo": "  mssc demo --plot demo.png                       try it on generated data\n",
}


class Parser(argparse.ArgumentParser):
    def format_help(self) -> str:
        command = self.prog.split()[-1]
        examples = EXAMPLES.get(command) or "".join(EXAMPLES.values())
        return f"examples:\n{examples}\n{super().format_help()}"

    def error(self, message: str) -> NoReturn:
        if re.match(r"unrecognized arguments: [^-]\S*\.\w+", message):
            message = (
                f"{message:.200}; for several files, give their folder, or a pattern in quotes"
            )
        self.exit(2, f"mssc: error: {message} (see `{self.prog} --help`)\n")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Parse the flags. A value such as -999,-99 is joined to its flag, or argparse rejects it."""
    words: list[str] = []
    for word in argv:
        if words[-1:] == ["--missing"] and re.match(r"-(?![a-z]$|-\w)", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return build_parser().parse_args(words)


def build_parser() -> Parser:
    parser = Parser(prog="mssc", description="Near-optimal k-means clustering.")
    parser.add_argument("--version", action="version", version=f"mssc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    text = "prepare a raw table, divide it into segments and describe them"
    _add_segment(commands.add_parser("segment", help=text, allow_abbrev=False))

    solve = commands.add_parser("solve", help="cluster the rows of a file", allow_abbrev=False)
    solve.add_argument("-k", type=int, help="the number of clusters; by default it is chosen")
    _add_input(solve)
    _add_search(solve)
    solve.add_argument(
        "--certify", action="store_true", help="prove how far from the optimum the result can be"
    )
    _add_limits(solve)
    named = solve.add_argument_group("named methods")
    named.add_argument(
        "--method",
        default="auto",
        choices=["auto", *STARTS],
        metavar="NAME",
        help=f"auto (the default), or a start: {', '.join(STARTS)}",
    )
    named.add_argument(
        "--n-starts", type=int, metavar="N", help="how often to run the start; 10 by default"
    )
    named.add_argument(
        "--improve",
        choices=[*IMPROVEMENTS, "none"],
        metavar="NAME",
        help=f"how to improve a start: {', '.join(IMPROVEMENTS)} or none",
    )
    named.add_argument(
        "--alpha", type=float, help="how random merging is; 1.5 by default, and 1 is Ward's method"
    )
    named.add_argument(
        "--init", metavar="FILE", help="a saved model, or a table of centres, to start from"
    )
    named.add_argument(
        "--max-iter", type=int, metavar="N", help="the greatest number of passes of the improvement"
    )
    output = _add_output(solve, "the clusters")
    output.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="write the rows with a cluster column, as .csv, .xlsx and more",
    )
    _add_refit(output.add_argument)
    output.add_argument("--centers", metavar="FILE", help="write the centres, in the input's units")
    output.add_argument(
        "--save", metavar="FILE", help="write a model for predict, as .json or .npz"
    )

    text = "prove as --certify does, and write the proof as .npz for `mssc verify`"
    output.add_argument("--save-proof", metavar="FILE", help=text)

    sweep = commands.add_parser(
        "sweep", help="compare values of k, and choose one", allow_abbrev=False
    )
    sweep.add_argument(
        "-k",
        type=_ks,
        metavar="FIRST:LAST",
        help="the values of k, such as 2:15 (both ends count), 5:50:5 or 2,4,8; chosen by default",
    )
    _add_input(sweep)
    _add_search(sweep)
    _add_output(sweep, "the elbow")

    predict = commands.add_parser("predict", help="label rows by a saved model", allow_abbrev=False)
    add = predict.add_argument
    add(
        "--model",
        required=True,
        metavar="FILE",
        help="the model that --save or a method save wrote",
    )
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write the rows with a cluster column here; to standard output without --labels",
    )
    add(
        "--distances",
        "--distance",
        action="store_true",
        help="add each row's distance to its centre",
    )
    add(
        "--use-prices",
        action="store_true",
        help="follow the balance of a model that was solved with size limits",
    )
    add("--labels", metavar="FILE", help=LABELS_HELP)
    _add_threads(add)
    predict.set_defaults(json=False, plot=None)
    _add_input(predict, "predict")

    verify = commands.add_parser("verify", help="check a proof against data", allow_abbrev=False)
    _add_input(verify, "verify")
    add = verify.add_argument
    add("proof", metavar="PROOF", help="the file that --save-proof or Proof.save wrote")
    add("--weights", metavar="COLUMN", help="the rows' weights, if the proof does not name them")
    add("--impl", choices=IMPLS, default="fast", help="reference checks in plain Python, slowly")
    add("--json", action="store_true", help="print JSON instead of the sentence")
    _add_threads(add)

    demo = commands.add_parser("demo", help="cluster generated data", allow_abbrev=False)
    _add_output(demo, "the clusters")
    return parser


def _add_segment(parser: Parser) -> None:
    parser.add_argument("-k", type=int, help="the number of segments; by default it is proposed")
    parser.set_defaults(plot=None)
    _add_input(parser, "segment")
    add = parser.add_argument_group("preparation").add_argument
    many = partial(add, action="append", default=[])
    many("--describe", metavar="LIST", help="the columns that only describe the segments")
    many(
        "--kind",
        type=_setting,
        metavar="COLUMN=KIND",
        help="take a column as a number, a log or a category",
    )
    many("--column-weight", type=_setting, metavar="COLUMN=N", help="count a column N times")
    add("--place", metavar="LAT,LON", help="the columns of a latitude and a longitude")
    many(
        "--clip",
        metavar="N",
        help="clip far values at N deviations; also none, or COLUMN=N",
    )
    add(
        "--rare",
        type=float,
        default=0.01,
        metavar="SHARE",
        help="pool levels below this share of the rows; 0.01 by default",
    )
    _add_search(parser, has_metric=False)
    _add_limits(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON instead of the summary")
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write the rows with their segments' numbers and names",
    )
    _add_refit(add)
    add("--report", metavar="FILE", help="write a web page about the segments, as .html")
    add("--title", help="the heading of that page")
    add(
        "--name",
        type=_setting,
        action="append",
        default=[],
        metavar="NUMBER=NAME",
        help="name a segment",
    )
    add("--save", metavar="FILE", help="write a model for predict, as .json or .npz")


def _add_input(parser: Parser, command: str = "solve") -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, Excel, Parquet, JSON, .npy and more, or a folder of those; - is standard input",
    )
    add = parser.add_argument_group("input").add_argument
    add(
        "--columns",
        metavar="LIST",
        help="the columns to use, by name or by number from 1, such as x,y or 2-5",
    )
    if command in ("solve", "segment"):
        add(
            "--exclude",
            action="append",
            default=[],
            metavar="LIST",
            help="the columns to leave out, given in the same way",
        )
        add("--weights", metavar="COLUMN", help="the column that holds each row's weight")
    if command == "solve":
        add("--standardize", action="store_true", help="scale each column to unit variance")
    if command in ("solve", "predict"):
        text = "keep a row that lacks some values, and use those that it has"
        add("--keep-missing", action="store_true", help=text)
        add("--drop-missing", action="store_true", help="skip rows with an empty or bad cell")
    if command != "verify":
        text = "further numbers or words that mean missing, such as -999,unknown"
        add("--missing", action="append", default=[], metavar="LIST", help=text)
    add("--sheet", metavar="NAME", help="the sheet of a workbook, by name or by number from 1")
    add("--member", metavar="NAME", help="the file to read in a zip archive")
    add(
        "--separator",
        type=lambda s: SEPARATOR_NAMES.get(s, s),
        help="the character between cells, or the word tab or space",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    add("--quotes", action=argparse.BooleanOptionalAction, help='whether " encloses cells')
    add(
        "--skip-rows",
        type=int,
        default=0,
        metavar="N",
        help="the number of lines to ignore at the top",
    )
    add(
        "--encoding",
        metavar="NAME",
        help="the encoding of a text that is not UTF-8, such as cp1251",
    )


def _add_limits(parser: Parser) -> None:
    sizes = parser.add_argument_group("size limits and fixed centres").add_argument
    sizes(
        "--size-min",
        type=_sizes,
        metavar="N",
        help="the least number of rows in a cluster: one number, or a list with one per cluster",
    )
    sizes(
        "--size-max",
        type=_sizes,
        metavar="N",
        help="the greatest number of rows in a cluster, given in the same way",
    )
    sizes(
        "--equal-sizes",
        action="store_true",
        help="make the clusters' sizes differ by at most one row",
    )
    sizes(
        "--size-weights",
        metavar="COLUMN",
        help="the column that says what each row counts towards the size limits, in place of 1",
    )
    sizes(
        "--fixed-centers",
        metavar="FILE",
        help="a table of centres that must not move; -k counts them too",
    )


def _add_search(parser: Parser, has_metric: bool = True) -> None:
    add = parser.add_argument_group("search").add_argument
    if has_metric:
        text = "cosine compares only the rows' directions; euclidean by default"
        add("--metric", choices=METRICS, default="euclidean", help=text)
    add(
        "--effort", choices=list(EFFORTS), help="how much work the search does; standard by default"
    )
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop after this time; without --effort, search for all of it",
    )
    add(
        "--seed",
        type=_seed,
        default=0,
        help="a whole number that fixes the random choices, or random; 0 by default",
    )
    _add_threads(add)
    add(
        "--impl",
        choices=IMPLS,
        default="fast",
        help="reference gives the same result from plain Python, slowly",
    )
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="draw a bar if standard error is a terminal",
    )


def _add_refit(add: Callable[..., object]) -> None:
    add("--labels", metavar="FILE", help=LABELS_HELP)
    text = "an earlier saved model, whose numbers and names the clusters keep"
    add("--previous", metavar="MODEL", help=text)


def _add_threads(add: Callable[..., object]) -> None:
    text = "the number of threads; all usable CPUs by default"
    add("--n-threads", "--threads", type=int, metavar="N", help=text)


def _add_output(parser: Parser, picture: str) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of the summary")
    group.add_argument("--plot", metavar="FILE", help=f"draw {picture} to a .png, .svg or .pdf")
    return group


def _seed(text: str) -> int | None:
    if text.lower() in ("random", "none"):
        return None
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor 'random'")
    return int(text)


def _setting(text: str) -> tuple[str, str]:
    if "=" not in text:
        raise argparse.ArgumentTypeError(f"{text!r} lacks an equals sign")
    name, _, value = text.partition("=") if re.match(r"\d+=", text) else text.rpartition("=")
    return name, value


def _sizes(text: str) -> float | list[float]:
    number = r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
    if not re.fullmatch(rf"{number}(, ?{number})*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, or a list such as 10,20")
    sizes = [int(each) if each.strip().isdecimal() else float(each) for each in text.split(",")]
    return sizes if "," in text else sizes[0]


def _ks(text: str) -> range | list[int]:
    if span := re.fullmatch(r"(\d+)[:-](\d+)(?::([1-9]\d*))?", text):
        if ks := range(int(span[1]), int(span[2]) + 1, int(span[3] or 1)):
            return ks
    elif re.fullmatch(r"\d+(,\d+)*", text):
        return list(map(int, text.split(",")))
    raise argparse.ArgumentTypeError(f"{text!r} is not a rising range such as 2:15, or a list")


def parse_columns(text: str, table: "Table") -> list[str | int]:
    """Turn a list of names, numbers from 1 and ranges into names and positions. Names win."""
    names = table.names or []
    columns: list[str | int] = []
    for item in [text] if text in names else map(str.strip, text.split(",")):
        span = re.fullmatch(r"(\d+)(?:[-:](\d+))?", item)
        if item in names or not span:
            columns.append(item)
            continue
        first, last = int(span[1]), int(span[2] or span[1])
        if not 1 <= first <= last <= table.width:
            raise ValueError(f"{table.source} has the columns 1 to {table.width}, not {item}")
        columns.extend(range(first - 1, last))
    return columns


def in_flag_terms(message: str) -> str:
    """Reword an error about the arguments of `solve` for somebody who typed flags."""
    if not re.match(
        r"(k|X|init|sample_weight|size_\w+|equal_sizes|fixed_centers|previous|the scale"
        r"|[a-z_]+(=| must))\b",
        message,
    ):
        return message
    flags = (
        "n_starts|max_iter|time_limit|n_threads|skip_rows|alpha|improve|effort|method|metric|init"
        "|size_min|size_max|equal_sizes|fixed_centers|rare|clip|previous"
    )
    message = re.sub(
        rf"\b({flags})\b=?", lambda m: "--" + m[0].replace("_", "-").replace("=", " "), message
    )
    message = message.replace("nan_policy='omit'", "--keep-missing").replace(
        "size_weight", "--size-weights"
    )
    return re.sub(r"\bX\b", "the data", message.replace("sample_weight", "--weights"))
