"""`python -m nilometer` is the `nilometer` command."""

from nilometer.cli import main

main(prog_name="nilometer")
