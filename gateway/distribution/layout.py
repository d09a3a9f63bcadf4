"""Tells Hatch what goes into `bladepulse-gateway` beside the gateway's package.

The full install has the same two packages. Two distributions that share files break each other when one is
upgraded or removed, so this one keeps its copies in a folder of its own, `bladepulse_nacelle`.
"""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Layout(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # A source archive has no checkout around it, so it carries what it needs from there.
        checkout = root / "checkout" if (root / "PKG-INFO").exists() else root.parent
        firmware = checkout / "firmware" / "bladepulse_firmware"
        if self.target_name == "sdist":
            places = {
                firmware: "checkout/firmware/bladepulse_firmware",
                checkout / "LICENSE": "checkout/LICENSE",
            }
        else:
            places = {
                firmware: "bladepulse_nacelle/bladepulse_firmware",
                checkout / "LICENSE": "bladepulse_nacelle/LICENSE",
                root / "distribution" / "launcher.py": "bladepulse_nacelle/__init__.py",
                root / "distribution" / "bladepulse_nacelle.pth": "bladepulse_nacelle.pth",
            }
        build_data["force_include"] |= {str(source): target for source, target in places.items()}
