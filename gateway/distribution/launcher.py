"""Starts `bladepulse-gateway` from the packages in this folder, whichever others are installed."""

import sys
from pathlib import Path


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parent))
    from bladepulse_gateway.cli.main import main

    main()
