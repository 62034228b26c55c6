"""`python -m slqr_ros.nodes NAME --ros-args ...` is the executable NAME."""

import sys

from slqr_ros.nodes.process import main

if __name__ == '__main__':
    sys.exit(main(sys.argv[1], sys.argv[1:]))
