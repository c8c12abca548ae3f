"""`python -m proxal_studio` is the same as `proxal-studio`."""

import sys
from pathlib import Path

from .cli import main

if __name__ == "__main__":
    # Python has put the working folder first, where a user's numpy.py would shadow the real one.
    if sys.path[0] == str(Path.cwd()):
        del sys.path[0]
    sys.exit(main())
