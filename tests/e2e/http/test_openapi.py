"""The OpenAPI document names every member that the gateway answers with, and its type."""
import re

import jsonschema
import pytest
from test_page import demo_panels

# What the commands with results need beyond their defaults.
SAMPLES = {"number": 2, "address": "0x1000", "text": "a", "hex": "00", "list": [2, 1]}
PARAMS = {"read": {"type": "n16", "address": "0x5000", "count": 2}}


def strict(schema):
    """As JSON Schema, which has no "nullable", and closed to members that are not named."""
    if isinstance(schema, list):
        return [strict(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: strict(value) for key, value in schema.items()}
    if "properties" in schema:
        schema.setdefault("additionalProperties", False)
    return {"anyOf": [schema, {"type": "null"}]} if schema.get("nullable") is True else schema


@pytest.fixture
def gateway(world):
    panels = [{**panel, "allow": ["raw"]} for panel in demo_panels()]
    gateway = world.gateway(panels, world.broker(), state_dir="state").wait_for()
    gateway.document = gateway.get("/api/v1/openapi.json")
    return gateway


def check(gateway, method, pattern, body=None, **filled):
    """Returns whether the call has succeeded."""
    status, answer = gateway.call(method.upper(), pattern.format(**filled), body)
    responses = gateway.document["paths"][pattern][method]["responses"]
    schema = responses.get(str(status), responses["default"])["content"]["application/json"]
    whole = {**schema["schema"], "components": gateway.document["components"]}
    jsonschema.Draft4Validator(strict(whole)).validate(answer)
    return status == 200


def test_every_operation_has_an_id_of_its_own(gateway):
    paths = gateway.document["paths"]
    ids = [operation["operationId"] for item in paths.values() for operation in item.values()]
    assert len(set(ids)) == len(ids)
    assert all(re.fullmatch(r"[a-z][A-Za-z\d]*", each) for each in ids)


def test_reads_and_writes(gateway):
    filled = {"name": "message", "type": "n16", "address": "0x5000"}
    for panel in ("demo", "demo-dgus", "demo-ta"):
        for path, item in gateway.document["paths"].items():
            success = item.get("get", {}).get("responses", {}).get("200", {})
            if "application/json" in success.get("content", {}):
                check(gateway, "get", path, id=panel, **filled)
        below = "/api/v1/panels/{id}"
        assert check(gateway, "put", below + "/var/{name}", {"value": "a"}, id=panel, **filled)
        assert check(gateway, "post", below + "/set", {"message": "b"}, id=panel)
        assert check(gateway, "post", below + "/sim/status", id=panel)


def test_the_results_of_commands(gateway):
    succeeded = 0
    for panel in ("demo", "demo-dgus", "demo-ta"):
        for command in gateway.get(f"{panel}/cmd"):
            if not command["results"]:
                continue
            params = {
                param["name"]: param.get("choices", [SAMPLES.get(param["type"])])[0]
                for param in command["params"]
                if param["required"]
            }
            path = f"/api/v1/panels/{{id}}/cmd/{command['name']}"
            succeeded += check(gateway, "post", path, PARAMS.get(command["name"], params), id=panel)
    assert succeeded >= 20
