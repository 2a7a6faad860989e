"""The two ways to run the gateway on a box, behind the same methods. Each follows
docs/how-to/deployment.md as a user would."""
import json

from box import ADAPTER, LONG_TIMEOUT, Broker, wait_until

TOKEN = "a-token-for-the-box"


class Deployment:
    """What is the same for both. A subclass installs, starts, signals and stops the gateway."""

    def __init__(self, box):
        self.box = box

    def write_configuration(self, broker=Broker.PLAIN, device=ADAPTER, **panel_keys):
        panel = {"id": "panel", "device": self.DEVICE_PREFIX + device, "protocol": "topway"}
        config = {
            "name": "edge1",
            "mqtt": {"url": broker},
            "http": {"listen": "0.0.0.0:8080", "token": "${HMTGW_TOKEN}"},
            # A slow box must not look like a lost frame.
            "panels": [{**panel, "timeout_ms": 3000, **panel_keys}],
        }
        if broker == Broker.TLS:
            config["mqtt"]["ca_file"] = "ca.crt"
        self.box.write(f"{self.CONFIG_FOLDER}/hmtgw.json", json.dumps(config))

    def get(self, path, timeout=10):
        """The answer of the HTTP API, or None if there is none in time."""
        result = self.box.attempt(
            f"curl -sf -m {timeout} -H 'Authorization: Bearer {TOKEN}' "
            f"http://127.0.0.1:8080/api/v1/{path}"
        )
        return json.loads(result.stdout) if result.returncode == 0 else None

    def wait_for_panel(self, status):
        """Returns the panel's entry. An offline panel counts only once it has a real reason."""

        def reached():
            panel = self.get("panels/panel")
            return panel and panel["status"] == status and panel["reason"] != "connecting" and panel

        return wait_until(reached, f"the panel to be {status}")

    def wait_for_broker(self):
        def online():
            gateway = self.get("gateway")
            return gateway and gateway["mqtt"]["status"] == "online"

        wait_until(online, "the gateway to reach the broker")

    def wait_for_store(self, text):
        """Waits until the gateway has written this value, which the store keeps in hex."""
        self.box.wait_for(f"grep -qi {text.encode().hex()} {self.STATE_FOLDER}/hmtgw.db*")

    def descriptors(self):
        """What the gateway has open, except sockets, which come and go with HTTP requests."""
        targets = self.box.run(f"readlink /proc/{self.pid()}/fd/* || true").splitlines()
        return sorted(target for target in targets if not target.startswith("socket:"))


class Package(Deployment):
    CONFIG_FOLDER = "/etc/hmtgw"
    STATE_FOLDER = "/var/lib/hmtgw"
    DEVICE_PREFIX = ""

    def install(self):
        self.box.run("dpkg --install /opt/box/hmtgw.deb", LONG_TIMEOUT)
        self.box.run(f"echo HMTGW_TOKEN={TOKEN} >>/etc/hmtgw/environment")
        self.box.run(f"cp {Broker.CA_FILE} /etc/hmtgw")

    def uninstall(self):
        self.box.run("dpkg --purge hmtgw; rm -rf /etc/hmtgw", LONG_TIMEOUT)

    def start(self, **settings):
        self.write_configuration(**settings)
        self.box.run("systemctl enable --now hmtgw")

    start_from_file = start  # The service always has a file.

    def reload(self):
        self.box.run("systemctl reload hmtgw")

    def stop(self):
        """Returns the exit status."""
        self.box.run("systemctl stop hmtgw", LONG_TIMEOUT)
        return int(self.box.run("systemctl show --value -p ExecMainStatus hmtgw"))

    def reset(self):
        self.box.attempt("systemctl kill -s KILL hmtgw")
        self.box.run(f"systemctl stop hmtgw; rm -rf {self.STATE_FOLDER}")
        self.box.attempt("systemctl reset-failed hmtgw")

    def pid(self):
        return int(self.box.run("systemctl show --value -p MainPID hmtgw"))

    def log(self):
        run = "$(systemctl show --value -p InvocationID hmtgw)"
        return self.box.attempt(f"journalctl -o cat _SYSTEMD_INVOCATION_ID={run}").stdout


class Compose(Deployment):
    FOLDER = "/opt/box/docker"
    CONFIG_FOLDER = f"{FOLDER}/config"
    STATE_FOLDER = "/var/lib/docker/volumes/docker_state/_data"
    DEVICE_PREFIX = "/host"
    CONTAINER = "docker_hmtgw_1"

    def install(self):
        self.box.run("systemctl enable --now docker", LONG_TIMEOUT)
        self.box.run("docker load --input /opt/box/image.tar", LONG_TIMEOUT)
        self.box.write(f"{self.FOLDER}/http_token", TOKEN)
        self.box.run(f"cd {self.FOLDER}; chown 10001 http_token; chmod 400 http_token")
        self.box.run(f"install -D -m 644 -t {self.CONFIG_FOLDER} {Broker.CA_FILE}")

    def uninstall(self):
        self.box.run("systemctl disable --now docker.socket docker containerd", LONG_TIMEOUT)

    def up(self, broker, device, **variables):
        folder, variables["ADAPTER"] = device.rsplit("/", 1)
        variables["BROKER"] = broker
        if device != ADAPTER:
            # 4 is the major number of /dev/ttyS*.
            variables.update(ADAPTER_FOLDER=folder, ADAPTER_MAJOR=4)
        lines = "".join(f"{name}={value}\n" for name, value in variables.items())
        self.box.write(f"{self.FOLDER}/.env", lines)
        self.box.run(f"cd {self.FOLDER}; docker-compose -f compose.yaml up -d", LONG_TIMEOUT)

    def start(self, broker=Broker.PLAIN, device=ADAPTER, **keys):
        """With variables alone, which is how the compose file is mostly used."""
        variables = {f"HMTGW_{key.upper()}": str(value).lower() for key, value in keys.items()}
        if broker == Broker.TLS:
            variables["HMTGW_CA"] = "/etc/hmtgw/ca.crt"
        self.up(broker, device, **variables)

    def start_from_file(self, broker=Broker.PLAIN, device=ADAPTER, **panel_keys):
        self.write_configuration(broker, device, **panel_keys)
        self.up(broker, device, HMTGW_CONFIG="/etc/hmtgw/hmtgw.json")

    def reload(self):
        self.box.run(f"docker kill --signal HUP {self.CONTAINER}")

    def stop(self):
        """Returns the exit status. The long grace keeps Docker from hiding a slow stop."""
        self.box.run(f"docker stop --time 120 {self.CONTAINER}", LONG_TIMEOUT)
        return int(self.inspect("ExitCode"))

    def reset(self):
        self.box.run(
            f"docker rm --force {self.CONTAINER}; docker volume rm --force docker_state",
            LONG_TIMEOUT,
        )

    def inspect(self, field):
        return self.box.run(f"docker inspect --format '{{{{.State.{field}}}}}' {self.CONTAINER}")

    def pid(self):
        return int(self.inspect("Pid"))

    def log(self):
        return self.box.attempt(f"docker logs {self.CONTAINER} 2>&1").stdout
