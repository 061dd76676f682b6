"""Example data that load offline."""

from kddclust._pickles import with_public_name

from ._textures import load_textures
from ._weather import load_weather

__all__ = ["load_textures", "load_weather"]

for _name in __all__:
    with_public_name(globals()[_name], __name__)
