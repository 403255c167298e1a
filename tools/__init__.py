"""What the scripts run. None of it ships."""

from pathlib import Path
from typing import Final

ROOT: Final = Path(__file__).parents[1]
