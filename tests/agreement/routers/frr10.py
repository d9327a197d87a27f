"""FRR 10 from Debian 13, which needs help to survive its own mirroring."""

import random
import socket
import time
from contextlib import suppress

from agreement import relay
from agreement.habits import frr
from agreement.model import LOC_RIB, MIRRORED
from agreement.routers.frr import Frr8
from agreement.routers.router import in_debian_13
from feeds import wire
from harness.lab import ROUTER_ASN
from harness.process import DEADLINE, Argument
from harness.speaker import KEEPALIVE, Speaker

STANDBY_PORT, FILLER = 5000, "127.0.0.2"


class Frr10(Frr8):
    """10.3 frees a mirrored message that is still queued, and later crashes, unless some collector awaits it.

    So a second collector stays connected, which reads nothing, and the mirroring buffer has no limit.
    """

    habits = frr.IN_10

    def choose_settings(self, rng: random.Random) -> None:
        super().choose_settings(rng)
        self.views = [*self.views, *[LOC_RIB] * (rng.random() < 0.5)]
        self.mirror_limit = None
        self._standby: socket.socket | None = None

    def bgpd(self) -> list[Argument]:
        return [*in_debian_13(self.folder), "/usr/lib/frr/bgpd"]

    def start_bmp(self) -> None:
        if MIRRORED in self.views:
            self._configure("bmp targets ribtide", f"bmp listener 127.0.0.1 port {STANDBY_PORT}")
            self._standby = self.namespace.socket()
            self._standby.settimeout(DEADLINE)
            self._standby.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, relay.SOCKET_BUFFER)
            self._standby.connect(("127.0.0.1", STANDBY_PORT))
            self._standby.recv(1)
            self._fill_standby()
        super().start_bmp()

    def _fill_standby(self) -> None:
        """Of two collectors, FRR loses updates for the slower. So the standby must be stuck from the start."""
        self._configure(f"neighbor {FILLER} remote-as {ROUTER_ASN}", f"neighbor {FILLER} passive")
        self._configure("address-family ipv4 unicast", f"neighbor {FILLER} activate")

        def send_keepalives() -> bool:
            with self.namespace.socket() as connection, suppress(ConnectionError):
                connection.bind((FILLER, 0))
                speaker = Speaker(connection, "127.0.0.1", FILLER, ROUTER_ASN)
                connection.sendall(wire.pdu(KEEPALIVE) * 1000)
                speaker.end_of_rib()
                self.process.wait_for_log(f"End-of-RIB for IPv4 Unicast from {FILLER}")
                return True
            time.sleep(0.2)
            return False

        self.process.wait_until(send_keepalives, "a session that fills the standby")

    def stop(self, crash: bool = True) -> None:
        super().stop(crash)
        if self._standby:
            self._standby.close()
