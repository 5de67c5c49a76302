"""`python -m plmb_tracker.cli` is the `plmb` command."""

import sys

from plmb_tracker.cli.main import main

sys.exit(main())
