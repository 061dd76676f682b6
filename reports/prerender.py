"""Quarto runs this first, so that the studies show their progress on the terminal."""

import os
import subprocess
import sys

# Rendering one page leaves it to compute only what it needs.
if __name__ == "__main__" and os.environ.get("QUARTO_PROJECT_RENDER_ALL"):
    sys.exit(subprocess.call([sys.executable, "-m", "analysis"]))
