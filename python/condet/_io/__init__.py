"""Network files: reading them as people have them, and writing them so that they read back."""

from condet._io.reading import read_network
from condet._io.writing import write_network

__all__ = ["read_network", "write_network"]
