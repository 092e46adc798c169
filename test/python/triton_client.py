"""Calls Portent with Triton's own client. Arguments: the HTTP address, the gRPC address, and a JSON file of cases."""

import json
import os
import sys

import numpy as np
from tritonclient import grpc, http
from tritonclient.utils import InferenceServerException, triton_to_np_dtype

KEY = os.environ.get("PORTENT_API_KEY")


def headers():
    """Anew for each call, because the client adds its own to them."""
    return {"authorization": f"Bearer {KEY}"} if KEY else None


def array(tensor):
    kind = triton_to_np_dtype(tensor["datatype"])
    values = [np.nan if value is None else value for value in tensor["data"]]
    return np.array(values, dtype=kind).reshape(tensor["shape"])


def inputs_of(module, case, **options):
    return [
        module.InferInput(tensor["name"], tensor["shape"], tensor["datatype"]).set_data_from_numpy(
            array(tensor), **options
        )
        for tensor in case["request"]["inputs"]
    ]


def check(result, case):
    for expected in case["outputs"]:
        got, wanted = result.as_numpy(expected["name"]), array(expected)
        assert got.shape == wanted.shape, (case["name"], got.shape)
        if expected["datatype"] == "BYTES":
            assert [text.decode() if isinstance(text, bytes) else text for text in got.flat] == expected["data"]
        elif expected["datatype"].startswith("FP"):
            np.testing.assert_allclose(got, wanted, atol=1e-5, rtol=1e-5, err_msg=case["name"])
        else:
            np.testing.assert_array_equal(got, wanted, err_msg=case["name"])


def refusal(call):
    try:
        call()
    except InferenceServerException as error:
        return f"{error.status()} {error.message()}"
    raise AssertionError("It was not refused.")


def run(module, address, cases):
    client = module.InferenceServerClient(address)
    as_json = {"as_json": True} if module is grpc else {}
    assert client.is_server_live()
    assert client.is_server_ready()
    assert "binary_tensor_data" in client.get_server_metadata(headers=headers(), **as_json)["extensions"]
    index = client.get_model_repository_index(headers=headers(), **as_json)
    states = {entry["name"]: entry["state"] for entry in (index["models"] if module is grpc else index)}
    assert not client.is_model_ready("nobody", headers=headers())

    for case in cases:
        name = case["name"]
        assert states[name] == "READY"
        assert client.is_model_ready(name, "1", headers=headers())
        metadata = client.get_model_metadata(name, headers=headers(), **as_json)
        assert [one["name"] for one in metadata["inputs"]] == [one["name"] for one in case["request"]["inputs"]]
        check(client.infer(name, inputs_of(module, case), headers=headers()), case)
        wanted = [module.InferRequestedOutput(one["name"]) for one in case["outputs"]]
        result = client.infer(name, inputs_of(module, case), "1", wanted, request_id="mine", headers=headers())
        assert result.get_response(**as_json)["id"] == "mine"
        check(result, case)
        if module is http and name != "echo":
            wanted = [http.InferRequestedOutput(one["name"], binary_data=False) for one in case["outputs"]]
            check(client.infer(name, inputs_of(http, case, binary_data=False), outputs=wanted, headers=headers()), case)

    case = cases[0]
    name, inputs = case["name"], inputs_of(module, case)
    for algorithm in ("gzip", "deflate"):
        option = "compression_algorithm" if module is grpc else "request_compression_algorithm"
        check(client.infer(name, inputs, headers=headers(), **{option: algorithm}), case)
    client.unload_model(name, headers=headers())
    client.load_model(name, headers=headers())
    stranger = module.InferInput("nothing", [1], "FP32").set_data_from_numpy(np.zeros(1, np.float32))
    return [
        refusal(lambda: client.infer(name, [stranger], headers=headers())),
        refusal(lambda: client.infer("nobody", inputs, headers=headers())),
        refusal(lambda: client.infer(name, inputs, "9", headers=headers())),
        *([refusal(lambda: client.infer(name, inputs))] if KEY else []),
    ]


if __name__ == "__main__":
    with open(sys.argv[3], encoding="utf-8") as file:
        given = json.load(file)
    print(json.dumps({"http": run(http, sys.argv[1], given), "grpc": run(grpc, sys.argv[2], given)}))
