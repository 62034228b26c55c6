"""`python -m slqr_ros` is the `slqr` command."""

import sys

from slqr_ros.cli import main

if __name__ == '__main__':
    sys.exit(main())
