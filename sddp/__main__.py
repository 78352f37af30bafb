"""`python -m sddp` is the `sddp` command."""

import sys

from sddp.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
