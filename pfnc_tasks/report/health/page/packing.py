"""Compress what is bulky, for `unpacked` in shared.js."""

import base64
import json
import zlib


def packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()


def packed_json(value: object) -> str:
    return packed(json.dumps(value, separators=(",", ":"), allow_nan=False).encode())
