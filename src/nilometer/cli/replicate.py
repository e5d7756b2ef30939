"""`nilometer replicate`: the shipped workflow, run in a folder of the user's."""

import os
import sys
from pathlib import Path

import click


@click.command(
    context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]},
    short_help="Run the replication workflow.",
)
@click.option(
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The working folder. The report is DIR/results/index.html.",
)
@click.argument("options", nargs=-1, type=click.UNPROCESSED, metavar="[SNAKEMAKE OPTIONS]")
def replicate(out: Path, options: tuple[str, ...]) -> None:
    """Run the replication workflow in DIR. Running it again does only what is out of date.

    A config.yaml in DIR changes the settings that it names, and its paths start at DIR. All other
    arguments go to Snakemake, where --profile also takes the shipped profiles: smoke, paper, slurm.

    \b
    Examples:
      nilometer replicate --out run
      nilometer replicate --out run --cores 2 nile
      nilometer replicate --out run --profile smoke
    """
    from nilometer.io.files import bundle

    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise click.ClickException(f"cannot create {out}: {error.strerror}") from None
    if not os.access(out, os.W_OK):
        raise click.ClickException(f"cannot write to {out}; choose another folder with --out")
    arguments = _with_shipped_profiles(options, bundle() / "workflow" / "profiles")
    # A profile may set the number of cores itself, and the command line would overrule it.
    if all(name.endswith(("smoke", "paper")) for name in _profiles(arguments)):
        arguments = ["--cores=all", *arguments]
    where = [f"--snakefile={bundle() / 'Snakefile'}", f"--directory={out.resolve()}"]
    sys.stdout.flush()
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *where, *arguments])


def _profiles(arguments: list[str]) -> list[str]:
    return [text for text in arguments if text.startswith("--profile=")]


def _with_shipped_profiles(options: tuple[str, ...], shipped: Path) -> list[str]:
    """The options, with the full path for each profile that only the package has."""
    arguments, remaining = [], iter(options)
    for text in remaining:
        if text == "--profile" or text.startswith("--profile="):
            name = text.partition("=")[2] or next(remaining, "")
            ours = shipped / name.removeprefix("workflow/profiles/")
            text = (
                f"--profile={ours if name and ours.is_dir() and not Path(name).exists() else name}"
            )
        arguments.append(text)
    return arguments
