"""Writes with InfluxDB's own client, and prints what it was answered. Arguments: URL KEY."""

import json
import sys

from influxdb_client import InfluxDBClient, Point, WritePrecision
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

url, key = sys.argv[1:]


def write(record, token=key, precision=WritePrecision.NS, gzip=False):
    with InfluxDBClient(url, token=token, org="any", enable_gzip=gzip) as client:
        try:
            client.write_api(SYNCHRONOUS).write("any", record=record, write_precision=precision)
        except ApiException as error:
            return {"status": error.status, **json.loads(error.body)}
    return "written"


def point(seconds):
    awkward = Point("telemetry").tag("device_id", "pump 8,a=b").tag("site", "north")
    noted = awkward.field("note", 'a "quoted",\nbroken\\ line').field("flow", 1e-7).field("starts", -3)
    return noted.time(seconds, WritePrecision.S)


with InfluxDBClient(url, token=key, org="any") as pinging:
    answers = {"ping": pinging.ping()}
answers["point"] = write(point(1767600060), gzip=True)
answers["repeat"] = write(point(1767600060))
answers["wrong_key"] = write(point(1767600120), token="wrong")
answers["partial"] = write(
    ["telemetry,device_id=pump-9 flow=2 1767600060000", "telemetry,device_id=pump-9 flow=wet", "cpu,host=a idle=1"],
    precision=WritePrecision.MS,
)
print(json.dumps(answers))
