"""Kafka records as Schema Registry's serializers write them: the schema's id, and then the value."""

_PREFIX_BYTES = {b"\0": 5, b"\1": 17}  # by the first: an id of 4 bytes follows, or one of 16


def is_prefixed(value: bytes) -> bool:
    return len(value) > _PREFIX_BYTES.get(value[:1], len(value))


def without_prefix(value: bytes) -> bytes:
    """If JSON follows it. JSON in UTF-16 may begin with a zero too, but then has more of them."""
    rest = value[_PREFIX_BYTES.get(value[:1], 0) :]
    return rest if rest.lstrip()[:1] in (b"{", b"[") and b"\0" not in rest else value
