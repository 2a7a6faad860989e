"""The pages of routes, errors and metrics."""
import re

from reference.templates import Json, fill, sentence, table

PANEL = "/api/v1/panels/{id}"
# The examples fill a route's pattern from these, so that they work on the demo.
CAPTURES = {
    "id": "demo",
    "name": "mode",
    "type": "n16",
    "address": "0x080000",
    "command": "backlight",
    "action": "touch",
    "file": "app.js",
    "page": "0",
    "library": "icons",
    "picture": "0",
}
OPTIONS = {
    "reload": "-X POST",
    "setValues": """-d '{"mode": "bake", "n16/0x080000": 7}'""",
    "run": """-d '{"percent": 40}'""",
    "simulate": """-d '{"x": 120, "y": 80}'""",
    "upload": "--data-binary @LICENSE",
    "writeVariable": "-X PUT -d bake",
    "writeAddress": "-X PUT -d 42",
    "getBackground": "-o picture.png",
    "getPicture": "-o picture.png",
}
UPLOAD_EXAMPLE = "/api/v1/panels/demo/upload/flash_write?address=0x100"


def example(pattern: str, operation: Json) -> str:
    if "101" in operation["responses"]:  # curl cannot speak WebSocket
        return ""
    name = operation["operationId"]
    url = "http://127.0.0.1:8080" + (
        UPLOAD_EXAMPLE if name == "upload" else pattern.format(**CAPTURES)
    )
    words = ["curl", OPTIONS.get(name), f"'{url}'" if "?" in url else url]
    return f"\n```sh\n{' '.join(filter(None, words))}\n```\n"


def access(method: str, operation: Json) -> str:
    if operation.get("security") == []:
        return "The route needs no token."
    return "" if method == "get" else "It needs the token that may write."


def describe_route(method: str, pattern: str, operation: Json) -> str:
    purpose = sentence(operation.get("description", operation["summary"]))
    text = f"### `{method.upper()} {pattern}`\n\n{purpose} {access(method, operation)}".rstrip()
    query = [
        f"- `{each['name']}`: {sentence(each['description'])}\n"
        for each in operation["parameters"]
        if each["in"] == "query" and "description" in each
    ]
    text += "\n" + "".join(["\nThe query may have:\n\n", *query] if query else [])
    return text + example(pattern, operation)


def is_one_command(pattern: str) -> bool:
    """OpenAPI also has a path for each command. The page of commands describes those."""
    return re.search(r"/(cmd|upload|sim)/\w+$", pattern) is not None


def routes_page(openapi: Json) -> str:
    def describe_group(group: str) -> str:
        return "\n".join(
            describe_route(method, pattern, operation)
            for pattern, operations in openapi["paths"].items()
            for method, operation in operations.items()
            if pattern.startswith(PANEL) == (group == "panel") and not is_one_command(pattern)
        )

    return fill("routes.md", describe_group)


def errors_page(openapi: Json) -> str:
    code = openapi["components"]["schemas"]["Error"]["properties"]["code"]
    return fill("errors.md", lambda _: str(code["description"]))


def metrics_page(metrics: str) -> str:
    """Each metric is listed under the first label of its samples."""
    found = re.findall(r"^# HELP (\w+) (.*)\n# TYPE \w+ (\w+)\n\w+\{?([a-z]*)", metrics, re.M)

    def describe_group(group: str) -> str:
        rows = [
            [f"`{name}`", kind, meaning]
            for name, meaning, kind, label in found
            if (label or "gateway") == group
        ]
        return table(["Metric", "Type", "Meaning"], rows)

    return fill("metrics.md", describe_group)
