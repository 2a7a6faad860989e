"""Real Mosquitto, with the gateway held to one version of MQTT."""
import glob
import json
import signal

from harness import Broker, Client

from .traits import DENIED_TOPIC, Traits

CONTROL = "$CONTROL/dynamic-security/v1"


def write_access_list(folder, *denied):
    lines = [f"topic deny {topic}\n" for topic in denied]
    (folder / "acl").write_text("".join(lines) + "topic readwrite #\n")
    return f"acl_file {folder}/acl"


def confine_subscriptions(folder):
    """An access list grants every subscription, so this takes the dynamic security plugin."""
    allowed = [("Literal", "#"), ("Literal", f"{CONTROL}/response"), ("Pattern", "hmt/p/#")]
    acls = [{"acltype": f"subscribe{how}", "topic": name, "allow": True} for how, name in allowed]
    others = dict.fromkeys(["publishClientSend", "publishClientReceive", "unsubscribe"], True)
    for kind in ("publishClientSend", "publishClientReceive"):
        acls.append({"acltype": kind, "topic": f"{CONTROL}/#", "allow": True})
    config = {
        "defaultACLAccess": {"subscribe": False, **others},
        "roles": [{"rolename": "confined", "acls": acls}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "confined"}]}],
        "anonymousGroup": "all",
        "clients": [],
    }
    (folder / "security.json").write_text(json.dumps(config))
    plugin = glob.glob("/usr/lib/**/mosquitto_dynamic_security.so")[0]
    return f"plugin {plugin}\nplugin_opt_config_file {folder}/security.json"


class Mosquitto(Broker, Traits):
    long_queue = 1500

    def __init__(self, folder, version="auto", denies=None, settings=""):
        if denies == "publish":
            settings = write_access_list(folder, DENIED_TOPIC)
        elif denies == "subscribe":
            settings = confine_subscriptions(folder)
        super().__init__(folder, f"allow_anonymous true\n{settings}")
        self.folder, self.denies = folder, denies
        self.settings = {} if version == "auto" else {"version": version}
        self.version = 4 if version == "3.1.1" else 5
        self.tells_of_denied_publishes = self.version == 5

    def relent(self):
        if self.denies == "publish":
            write_access_list(self.folder)
            self.send(signal.SIGHUP)
            return
        acls = [{"acltype": "subscribe", "allow": True}]
        admin = Client(self.port, [f"{CONTROL}/response"])
        admin.publish(CONTROL, {"commands": [{"command": "setDefaultACLAccess", "acls": acls}]})
        admin.objects(f"{CONTROL}/response")
        admin.stop()
