"""`python -m dmed_ros` is the `dmed` command."""

import sys

from dmed_ros.cli import main

sys.exit(main())
