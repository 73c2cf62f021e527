"""Signing a vote, and checking one against the roster's public keys.

`cryptography` takes 11 MB in a process, so here and elsewhere it loads only once there are keys.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

from dmed_ros.consensus.rules.census.signed.message import (
    KEY_ID_BYTES,
    SIGNATURE_BYTES,
    Vote,
    body_of,
)
from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_VOTES

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import (
        Ed25519PrivateKey,
        Ed25519PublicKey,
    )

_REMEMBERED_CHECKS = 2048
_PRIME = 2**255 - 19  # of Ed25519, whose curve is y² − x² = 1 − (121665/121666) x² y² (RFC 8032)


def raw_key(key: Ed25519PublicKey) -> bytes:
    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

    return key.public_bytes(Encoding.Raw, PublicFormat.Raw)


def has_small_order(key: Ed25519PublicKey) -> bool:
    """Whether anyone can sign for this key. `cryptography` accepts all eight such points.

    Those of order 1, 2 and 4 have y = 1, −1 and 0. Those of order 8 have x² = −y².
    """
    y = int.from_bytes(raw_key(key), "little") % 2**255
    return y * (y**2 - 1) * (121666 * (2 * y**2 - 1) - 121665 * y**4) % _PRIME == 0


def context_of(space: str, channel: str) -> bytes:
    """It is signed before each vote, so that none can be moved to another quantity."""
    return f"dmed_ros vote 1\0{space}\0{channel}\0".encode()


class Keyring:
    """A roster in memory. Each robot has a row, in the order of their names."""

    def __init__(self, keys: Mapping[str, Ed25519PublicKey]) -> None:
        if len(keys) > MAX_VOTES:
            raise SettingsError(f"found {len(keys):,} robots; the limit is {MAX_VOTES:,}")
        self.names = sorted(keys)
        self.keys = [keys[name] for name in self.names]
        self.rows: dict[bytes, int] = {}  # by key id
        for row, key in enumerate(self.keys):
            if (first := self.rows.setdefault(raw_key(key)[:KEY_ID_BYTES], row)) != row:
                raise SettingsError(
                    f"the keys of {self.names[first]} and {self.names[row]} begin alike; "
                    "expected a key of its own for each robot"
                )
        # A forgery that comes again is free, and so is a vote for the other robots of a process.
        self.is_genuine = lru_cache(maxsize=_REMEMBERED_CHECKS)(self._is_genuine)

    def _is_genuine(self, context: bytes, vote: bytes) -> bool:
        from cryptography.exceptions import InvalidSignature

        key = self.keys[self.rows[vote[:KEY_ID_BYTES]]]
        try:
            key.verify(vote[-SIGNATURE_BYTES:], context + body_of(vote))
        except InvalidSignature:
            return False
        return True

    def name_of(self, key: Ed25519PublicKey) -> str:
        """Empty if the key is not on the roster."""
        row = self.rows.get(raw_key(key)[:KEY_ID_BYTES])
        return "" if row is None or raw_key(self.keys[row]) != raw_key(key) else self.names[row]


@dataclass(frozen=True)
class Signer:
    """One robot's private key, and the roster that it is on."""

    key: Ed25519PrivateKey = field(repr=False)
    keyring: Keyring

    @property
    def name(self) -> str:
        return self.keyring.name_of(self.key.public_key())

    @property
    def key_id(self) -> bytes:
        return raw_key(self.key.public_key())[:KEY_ID_BYTES]

    def sign(self, context: bytes, vote: Vote) -> bytes:
        body = vote.packed()
        return body + self.key.sign(context + body)
