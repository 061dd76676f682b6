"""Quarto runs this last, to add the PDF and the result files to a whole site."""

import os
import subprocess
import sys

if __name__ == "__main__" and os.environ.get("QUARTO_PROJECT_RENDER_ALL"):
    sys.exit(subprocess.call([sys.executable, "-m", "reports.rendering.article"]))
