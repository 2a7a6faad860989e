"""A host with the two habits of Eclipse Tahu's host library that matter to a node."""
from .host import Host


class Tahu(Host):
    """It keeps a dead device's aliases until the node's next birth, and rejects a birth that
    repeats one. Its cache takes a historical value like any other."""

    def __init__(self, port, codec):
        super().__init__(port, codec)
        self.aliases, self.rejections = set(), 0

    def take(self, verb, device, payload):
        aliases = {each["alias"] for each in payload["metrics"] if "alias" in each}
        if verb == "NBIRTH":
            self.aliases = set()
        elif verb == "DBIRTH" and aliases & self.aliases:
            self.rejections += 1
            return
        elif verb == "DBIRTH":
            self.aliases |= aliases
        super().take(verb, device, payload)
        if verb == "DDATA" and device in self.living:
            for each in payload["metrics"]:
                self.living[device][each["name"]]["value"] = each["value"]
