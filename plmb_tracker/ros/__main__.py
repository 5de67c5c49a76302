"""A node as a child process: python -m plmb_tracker.ros EXECUTABLE PARENT_PID --ros-args ..."""

import sys

from plmb_tracker.ros.main import main

sys.exit(main(sys.argv[1], int(sys.argv[2])))
