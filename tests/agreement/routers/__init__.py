"""The routers under test, by the names that the command line takes."""

from agreement.routers.bird import Bird3
from agreement.routers.frr import Frr8
from agreement.routers.frr10 import Frr10
from agreement.routers.gobgp import GoBgp3, GoBgp4
from agreement.routers.router import Router

ROUTERS: dict[str, type[Router]] = {"frr8": Frr8, "frr10": Frr10, "bird3": Bird3, "gobgp3": GoBgp3, "gobgp4": GoBgp4}
