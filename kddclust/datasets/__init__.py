"""Example data that load offline."""

from kddclust._pickles import at_home

from ._textures import load_textures
from ._weather import load_weather

__all__ = ["load_textures", "load_weather"]

for _name in __all__:
    at_home(globals()[_name], __name__)
