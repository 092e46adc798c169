"""Prints Sparkplug B payloads from pysparkplug's encoder, as base64 by name. Argument: the first time, in ms."""

import base64
import json
import sys

from pysparkplug import DataType, DBirth, DData, DDeath, Metric, NBirth, NDeath

start = int(sys.argv[1])


def at(second):
    return start + 1000 * second


def flow(second, value, name=None, **more):
    return Metric(at(second), name, DataType.FLOAT, value=value, alias=1, **more)


def offset(second, value, name=None):
    return Metric(at(second), name, DataType.INT16, value=value, alias=2)


def session(number):
    return Metric(at(0), "bdSeq", DataType.INT64, value=number)


def births(second):
    # The metrics last changed long before the birth.
    return DBirth(at(second), 1, (flow(-9000, 3.1, "Inputs/Flow"), offset(-9000, -5, "Inputs/Offset")))


payloads = {
    "node_birth": NBirth(at(0), 0, (session(4),)).encode(include_dtypes=True),
    "device_birth": births(0).encode(include_dtypes=True),
    "by_alias": DData(at(10), 2, (flow(10, 41.5), offset(10, -300))).encode(),
    "historical": DData(at(20), 3, (flow(5, 7.25, is_historical=True), flow(20, None, is_null=True))).encode(),
    "after_restart": DData(at(30), 4, (offset(30, -1),)).encode(),
    "old_death": NDeath(None, session(3)).encode(include_dtypes=True),
    "device_death": DDeath(at(40), 5).encode(),
    "second_birth": births(50).encode(include_dtypes=True),
    "death": NDeath(None, session(4)).encode(include_dtypes=True),
}
print(json.dumps({name: base64.b64encode(payload).decode() for name, payload in payloads.items()}))
