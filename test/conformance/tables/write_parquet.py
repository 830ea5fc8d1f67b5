"""Writes seeded Parquet files with pyarrow into the current folder, and prints as JSON what each should import as."""

import datetime as dt
import json
import math
import random
import struct
import sys
import uuid
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 250
EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
rng = random.Random(int(sys.argv[1]))


def same(value):
    return value, value


# Each function below draws one value, and returns it as it is written and as it should be sent.
def integer(low, high):
    value = rng.choice([low, high, 0, rng.randint(low, high)])
    return value, value if abs(value) < 2**53 else str(value)


def decimal(precision, scale):
    value = Decimal(f"{rng.choice('+-')}{rng.randint(1, 10 ** rng.randint(1, precision) - 1)}e-{scale}")
    if abs(value) < 2**53 and Decimal(repr(float(value))) == value:
        return value, float(value)
    return value, str(int(value)) if value == int(value) else f"{value:f}"


def text():
    return same("".join(rng.choices("aZ09é語😀,\"'\\", k=rng.randint(1, 12))))


def instant(digits):
    units = rng.randint(-(10**9), 4 * 10**9) * 10**digits + rng.randrange(10**digits)
    return units, units // 10**digits


def day():
    days = rng.randint(-30000, 40000)
    return (EPOCH + dt.timedelta(days)).date(), days * 86400


def time_of_day(digits):
    seconds, part = rng.randrange(86400), rng.choice([0, rng.randrange(10**digits)])
    fraction = f".{part:0{digits}}".rstrip("0") if part else ""
    return seconds * 10**digits + part, f"{EPOCH + dt.timedelta(seconds=seconds):%H:%M:%S}{fraction}"


def some_uuid():
    value = uuid.UUID(int=rng.getrandbits(128))
    return value.bytes, str(value)


def document():
    number, sent = integer(0, 2**64)
    return json.dumps({"n": [number]}), {"n": [sent]}


def maybe(draw):
    return same(None) if rng.random() < 0.15 else draw()


def several(draw, length=None):
    pairs = [maybe(draw) for _ in range(rng.randrange(4) if length is None else length)]
    return [written for written, _ in pairs], [sent for _, sent in pairs]


def keyed(draw, keys):
    return tuple(dict(zip(keys, values)) for values in several(draw, len(keys)))


def leaves():
    """Every type of pyarrow's that Parquet can hold, apart from the nested ones and those of plain bytes."""
    yield pa.bool_(), lambda: same(rng.random() < 0.5)
    for bits in (8, 16, 32, 64):
        yield getattr(pa, f"int{bits}")(), lambda b=bits: integer(-(2 ** (b - 1)), 2 ** (b - 1) - 1)
        yield getattr(pa, f"uint{bits}")(), lambda b=bits: integer(0, 2**b - 1)
    yield pa.float16(), lambda: same(struct.unpack("e", struct.pack("e", rng.uniform(-99, 99)))[0])
    yield pa.float32(), lambda: same(round(rng.uniform(-999, 999), 3))
    yield pa.float64(), lambda: same(math.ldexp(rng.uniform(-1, 1), rng.randint(-60, 40)))
    for bits, precision, scale in ((32, 9, 2), (64, 18, 0), (64, 18, 18), (128, 38, 9), (256, 76, 38)):
        yield getattr(pa, f"decimal{bits}")(precision, scale), lambda p=precision, s=scale: decimal(p, s)
    for kind in (pa.string(), pa.large_string(), pa.string_view(), pa.dictionary(pa.int32(), pa.string()), pa.binary()):
        yield kind, text
    for unit, digits in (("s", 0), ("ms", 3), ("us", 6), ("ns", 9)):
        yield pa.timestamp(unit), lambda d=digits: instant(d)
        yield pa.timestamp(unit, "Asia/Tokyo"), lambda d=digits: instant(d)
        yield (pa.time32 if digits < 6 else pa.time64)(unit), lambda d=digits: time_of_day(d)
        yield pa.duration(unit), lambda: integer(0, 10**12)
    yield from ((pa.date32(), day), (pa.date64(), day), (pa.null(), lambda: same(None)))
    yield from ((pa.uuid(), some_uuid), (pa.json_(), document))


def shapes(kind, draw):
    """A type alone, and inside each kind of nesting."""
    yield kind, draw
    if kind == pa.string_view():  # pyarrow cannot yet write this one nested.
        return
    yield pa.list_(kind), lambda: several(draw)
    yield pa.large_list(pa.list_(kind)), lambda: several(lambda: several(draw))
    yield pa.list_(pa.struct({"a": kind, "A": kind})), lambda: several(lambda: keyed(draw, "aA"))
    yield pa.struct({"a": pa.list_(kind)}), lambda: keyed(lambda: several(draw), "a")
    yield pa.map_(pa.string(), kind), lambda: keyed(draw, rng.sample("xyz", rng.randrange(3)))


# pyarrow builds an extension type inside a list or a struct only by a cast from the type that stores it.
STORAGE = {
    str(shape): stored
    for kind in (pa.uuid(), pa.json_())
    for (shape, _), (stored, _) in zip(shapes(kind, None), shapes(kind.storage_type, None))
}


def write(name, columns, **options):
    table, rows = {"userId": [f"u{row}" for row in range(ROWS)]}, [{} for _ in range(ROWS)]
    for index, (kind, draw) in enumerate(columns):
        pairs = [maybe(draw) for _ in rows]
        array = pa.array([written for written, _ in pairs], STORAGE.get(str(kind), kind))
        table[f"c{index}"] = array if array.type == kind else array.cast(kind)
        for row, (_, sent) in zip(rows, pairs):
            row |= {} if sent is None else {f"c{index}": sent}
    small = {"row_group_size": 170, "data_page_size": 200, "write_batch_size": 16}
    pq.write_table(pa.table(table), name, **small | options)
    return {"file": name, "attributes": rows}


def refused(name, column, words, **options):
    pq.write_table(pa.table({"userId": pa.array(range(len(column))), "odd": column}), name, **options)
    return {"file": name, "refusal": words}


def cases():
    for kind, draw in leaves():
        yield write(f"{kind}.parquet".replace("/", " "), shapes(kind, draw))
    for codec in ("none", "snappy", "gzip", "brotli", "lz4", "zstd"):
        for version in ("1.0", "2.0"):
            options = {"compression": codec, "data_page_version": version, "use_dictionary": codec < "m"}
            yield write(f"{codec}, pages {version}.parquet", leaves(), **options)
    yield write("decimals as integers.parquet", leaves(), store_decimal_as_integer=True, write_page_index=True)
    yield write("as Spark writes.parquet", leaves(), use_deprecated_int96_timestamps=True)
    numbers = (pa.decimal128(38, 9), lambda: decimal(38, 9))
    yield write("older lists.parquet", shapes(*numbers), use_compliant_nested_type=False, version="1.0")
    yield write("fixed lists.parquet", [(pa.list_(numbers[0], 2), lambda: several(numbers[1], 2))])
    for encoding, column in (
        ("DELTA_BYTE_ARRAY", numbers),
        ("DELTA_BYTE_ARRAY", (pa.string(), text)),
        ("DELTA_LENGTH_BYTE_ARRAY", (pa.string(), text)),
        ("DELTA_BINARY_PACKED", (pa.int64(), lambda: integer(-(2**63), 2**63 - 1))),
        ("DELTA_BINARY_PACKED", (pa.uint32(), lambda: integer(0, 2**32 - 1))),
        ("BYTE_STREAM_SPLIT", numbers),
        ("BYTE_STREAM_SPLIT", (pa.float64(), lambda: same(rng.random()))),
    ):
        for version in ("1.0", "2.0"):
            options = {"column_encoding": {"c0": encoding}, "use_dictionary": False, "data_page_version": version}
            yield write(f"{column[0]} in {encoding}, pages {version}.parquet", [column], **options)

    for kind in (pa.binary(), pa.large_binary(), pa.binary(2)):
        yield refused(f"{kind} that is not text.parquet", pa.array([b"\x9f\x00"], kind), '"odd"')
        yield refused(f"list of {kind}.parquet", pa.array([[b"\x00\x01"]], pa.list_(kind)), '"odd"')
    repeated = pa.DictionaryArray.from_arrays([0] * 20000, ["x" * 5_000_000])
    yield refused("one long text, repeated.parquet", repeated, "too large", compression="zstd")
    options = {"column_encoding": {"odd": "DELTA_BYTE_ARRAY"}, "use_dictionary": False, "compression": "zstd"}
    shared = pa.chunked_array([pa.array(["x" * 500_000])] * 1000)
    yield refused("one long prefix, repeated.parquet", shared, "too large", **options)


json.dump(list(cases()), sys.stdout)
