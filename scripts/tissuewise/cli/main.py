"""Arguments, and errors without tracebacks."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from tissuewise import __version__
from tissuewise.base.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if argv[:1] == ["run"]:
            return int(import_module("tissuewise.cli.run").run(argv[1:]))
        options = vars(_parser().parse_args(argv))
        command = options.pop("command")
        return int(getattr(import_module(f"tissuewise.cli.{command}"), command)(**options))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    except (InputError, OSError) as error:
        print(f"ERROR: {error}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("tissuewise", description="In which tissues is the signal?")
    parser.add_argument("--version", action="version", version=f"tissuewise {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text)

    command("run", "run the workflow; all that follows, but --full-output, goes to Snakemake")

    init = command("init", "write a tissue sheet and a config for some files")
    init.add_argument("files", nargs="+", metavar="FILE")
    init.add_argument(
        "--donors",
        type=str.lower,
        choices=["shared", "separate"],
        help="whether anyone is in two tissues. It writes the settings that we recommend",
    )
    for name, text in (("phenotypes", "that were tested"), ("covariates", "of those")):
        text = f"the {name} {text}: a file named after each tissue, or one table for all"
        init.add_argument(f"--{name}", nargs="+", default=[], metavar="FILE", help=text)
    init.add_argument("--baseline", metavar="TISSUE", help="contrast each other tissue with it")
    init.add_argument("--directory", default=".", help="where to write them (default: here)")
    init.add_argument("--format", default="", help="the format of files without a header")
    init.add_argument("--test", default="", help="which term of a model, or value of a TEST column")
    init.add_argument("--tissue-column", default="", help="for a long file of several tissues")
    init.add_argument("--force", action="store_true", help="replace an existing sheet and config")

    check = command("check", "show how each file will be read, and what looks wrong")
    check.add_argument("sheet", nargs="?", help="a tissue sheet (default: that of the config)")
    check.add_argument("--configfile", help="default: config.yaml here, if there is one")
    check.add_argument("--config", nargs="+", default=[], metavar="KEY=VALUE")

    explain = command("explain", "show the calls for a gene, or say why a pair was not selected")
    explain.add_argument("gene", metavar="GENE", help="a gene's ID or name, a locus or a variant")
    explain.add_argument("variant", nargs="?", metavar="VARIANT", help="default: the lead")
    explain.add_argument("--outdir", "--results", default="results", help="default: results")

    plot = command("plot", "draw a gene: p-values against position, or a forest plot")
    plot.add_argument("gene", metavar="GENE", help="a gene's ID or name, or a locus")
    plot.add_argument("--outdir", "--results", default="results", help="default: results")
    plot.add_argument("--output", "-o", help="a .pdf, .png or .svg (default: GENE.pdf)")
    plot.add_argument("--forest", action="store_true", help="its answer, one interval per tissue")

    export = command("export", "write merged, aligned results for other tools")
    kinds = export.add_subparsers(dest="what", required=True)
    gene = kinds.add_parser("gene", help="all of a gene's variants, for coloc and SuSiE")
    gene.add_argument("gene", metavar="GENE", help="a gene's ID or name, or a locus")
    mashr = kinds.add_parser("mashr", help="the strong and random sets, and the null correlation")
    mashr.add_argument("--random", type=int, default=20_000, help="its rows (default: 20000)")
    for kind, default in ((gene, "GENE.tsv"), (mashr, "the folder mashr")):
        kind.add_argument("--outdir", "--results", default="results", help="default: results")
        kind.add_argument("--output", "-o", help=f"default: {default}")

    fdr = command("fdr", "exact BH or BY over all p-values of some files, in bounded memory")
    fdr.add_argument("files", nargs="+", metavar="FILE")
    fdr.add_argument("--level", "--alpha", type=float, default=0.05, help="default: 0.05")
    fdr.add_argument("--method", type=str.lower, choices=["bh", "by"], default="bh")
    fdr.add_argument("--n-tests", type=int, help="if the files hold only part of the tests")
    fdr.add_argument("--p-column", default="", help="default: recognised from the header")
    fdr.add_argument("--format", default="", help="the format of files without a header")
    fdr.add_argument("--output", "-o", help="default: standard output")
    return parser
