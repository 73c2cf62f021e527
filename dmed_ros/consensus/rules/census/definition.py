"""What a robot means by a quantity's name, and the body of the record that says so."""

import re
import struct
import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from dmed_ros.consensus.spaces import SPACES
from dmed_ros.errors import PacketError

_HEADER = struct.Struct("<IBBBHHd")
LEAST_BYTES = _HEADER.size


def subject_code(name: str) -> int:
    return zlib.crc32(name.encode())


class Definition(NamedTuple):
    code: int  # the `subject_code` of the name
    count: int  # type: ignore[assignment]  # of its author's quantities
    space: str
    fields: int
    quantile: float
    is_stationary: bool = False
    has_keys: bool = False
    has_read: bool = False  # before that, its author may not know its sensor's type
    type_code: int = 0  # of the sensor's messages; 0 if that is not known
    fields_code: int = 0  # of `sensor_field`
    # For people to read. A small packet may have cut them short.
    name: str = ""
    frame_id: str = ""
    sensor_field: str = ""

    @property
    def has_things(self) -> bool:
        return self.is_stationary or self.has_keys

    def reading(self, type_name: str, fields: Sequence[str]) -> "Definition":
        """Each robot may have its entry at another place of a list."""
        text = re.sub(r"\[[^]]*\]", "", ", ".join(fields))
        type_code, fields_code = (zlib.crc32(x.encode()) & 0xFFFF for x in (type_name, text))
        return self._replace(type_code=type_code, fields_code=fields_code, sensor_field=text)

    def difference(self, own: "Definition") -> str:
        """The first way in which this one is not `own`; empty if their votes count together."""
        is_other_field = (
            self.type_code == own.type_code != 0 and self.fields_code != own.fields_code
        )
        for what, theirs, ours in (
            ("space:", self.space, own.space),
            ("a count of fields of", self.fields, own.fields),
            ("quantile:", self.quantile, own.quantile),
            ("stationary:", str(self.is_stationary).lower(), str(own.is_stationary).lower()),
            ("key_field:", *("set" if x.has_keys else "none" for x in (self, own))),
        ):
            if theirs != ours:
                return f"{what} {theirs}, and this robot {ours}"
        fields = (x.sensor_field or "the usual one" for x in (self, own))
        return "sensor_field: {}, and this robot {}".format(*fields) * is_other_field

    def packed(self) -> bytes:
        kind = list(SPACES).index(self.space) + 1 << 4 | self.fields - 1
        flags = self.is_stationary | self.has_keys << 1 | self.has_read << 2
        codes = self.type_code, self.fields_code
        header = _HEADER.pack(self.code, self.count, kind, flags, *codes, self.quantile)
        return header + "\0".join(self[-3:]).encode()


@lru_cache(maxsize=256)
def read_definition(body: bytes) -> Definition:
    if len(body) < _HEADER.size:
        raise PacketError("a length that does not match its contents")
    code, count, kind, flags, type_code, fields_code, quantile = _HEADER.unpack_from(body)
    space = dict(enumerate(SPACES, 1)).get(kind >> 4, "an unknown one")
    name, frame_id, field, *_ = body[_HEADER.size :].decode(errors="replace").split("\0") + [""] * 2
    is_stationary, has_keys, has_read = (bool(flags >> bit & 1) for bit in range(3))
    meaning = space, (kind & 0xF) + 1, quantile, is_stationary, has_keys, has_read
    return Definition(code, count, *meaning, type_code, fields_code, name, frame_id, field)
