import sys

from packwarden.cli import main

sys.exit(main())
