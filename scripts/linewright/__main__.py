import sys

from linewright.cli.main import main

sys.exit(main())
