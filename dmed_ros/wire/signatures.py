"""Signing a record, and checking one against the roster's public keys.

`cryptography` takes 11 MB in a process, so here and elsewhere it loads only once there are keys.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_VOTES
from dmed_ros.wire.record import SIGNATURE_BYTES, author_id, read_record

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import (
        Ed25519PrivateKey,
        Ed25519PublicKey,
    )

MAX_START = 2**32 - 1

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
    """It is signed before each record, so that none can be moved to another quantity."""
    return f"dmed_ros record 2\0{space}\0{channel}\0".encode()


class Keyring:
    """A roster in memory."""

    def __init__(self, keys: Mapping[str, Ed25519PublicKey]) -> None:
        if len(keys) > MAX_VOTES:
            raise SettingsError(f"found {len(keys):,} robots; the limit is {MAX_VOTES:,}")
        self.keys = dict(sorted(keys.items()))
        self.names: dict[int, str] = {}  # by author
        self._owners: dict[bytes, str] = {}
        for name, key in self.keys.items():
            if (first := self._owners.setdefault(raw_key(key), name)) != name:
                raise SettingsError(
                    f"{first} and {name} have the same key; expected one of its own for each robot"
                )
            if (first := self.names.setdefault(author_id(name), name)) != name:
                raise SettingsError(f"the names {first} and {name} have one CRC-32; rename one")
        # A forgery that comes again is free, and so is a record for the other robots of a process.
        self.is_genuine = lru_cache(maxsize=_REMEMBERED_CHECKS)(self._is_genuine)

    def _is_genuine(self, context: bytes, data: bytes) -> bool:
        from cryptography.exceptions import InvalidSignature

        key = self.keys[self.names[read_record(data, True).author]]
        try:
            key.verify(data[-SIGNATURE_BYTES:], context + data[:-SIGNATURE_BYTES])
        except InvalidSignature:
            return False
        return True

    def name_of(self, key: Ed25519PublicKey) -> str:
        """Empty if the key is not on the roster."""
        return self._owners.get(raw_key(key), "")


@dataclass(frozen=True)
class Signer:
    """One robot's private key, and the roster that it is on."""

    key: Ed25519PrivateKey = field(repr=False)
    keyring: Keyring

    @property
    def name(self) -> str:
        return self.keyring.name_of(self.key.public_key())

    def sign(self, context: bytes, record: bytes) -> bytes:
        """Return the record with its signature."""
        return record + self.key.sign(context + record)
