"""``python -m ecoabm``."""

import sys

from ecoabm.cli import main

if __name__ == "__main__":
    sys.exit(main())
