"""Example data that load offline."""

from ._textures import load_textures
from ._weather import load_weather

__all__ = ["load_textures", "load_weather"]
