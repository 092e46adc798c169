"""Reads Iceberg tables with PyIceberg. Takes a JSON list of scans, and a file to write what each found to."""

import json
import os
import sys
from datetime import UTC, datetime

from pyiceberg.table import StaticTable

S3_PROPERTIES = {
    "s3.endpoint": "AWS_ENDPOINT_URL",
    "s3.region": "AWS_REGION",
    "s3.access-key-id": "AWS_ACCESS_KEY_ID",
    "s3.secret-access-key": "AWS_SECRET_ACCESS_KEY",
}


def read(request):
    properties = {name: os.environ[variable] for name, variable in S3_PROPERTIES.items() if variable in os.environ}
    table = StaticTable.from_metadata(request["location"], properties)
    scan = table.scan(row_filter=request.get("filter", "true"), snapshot_id=request.get("snapshotId"))
    return {
        "rows": scan.to_arrow().to_pylist(),
        "plannedFiles": len(list(scan.plan_files())),
        "columns": [field.name for field in scan.projection().fields],
        "properties": table.properties,
        "snapshots": [
            {
                "id": snapshot.snapshot_id,
                "timestampMs": snapshot.timestamp_ms,
                "summary": snapshot.summary.model_dump(mode="json"),
            }
            for snapshot in table.snapshots()
        ],
    }


def iso_time(value: datetime):
    return value.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


if __name__ == "__main__":
    with open(sys.argv[2], "w") as output:
        json.dump([read(request) for request in json.loads(sys.argv[1])], output, default=iso_time, allow_nan=False)
