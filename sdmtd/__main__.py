"""``python -m sdmtd``."""

from sdmtd.cli.main import main

main()
