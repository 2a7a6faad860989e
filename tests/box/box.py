"""An edge box: Debian in QEMU, with a simulated panel on a USB adapter.

    this machine   |  the box
                   |
    hmtgw sim -- FT232 -- ftdi_sio -- gateway -- 100 ms round trip -- broker.test
                   |

The box has no network card. Its broker and name server live in a network namespace of their own,
which the files in root/ set up. Commands go in through QEMU's guest agent, and the adapter and the
power are worked through QEMU's monitor.
"""
import base64
import json
import re
import shlex
import socket
import subprocess
import time

from harness import Process

# Everything is emulated, so a step can take many times as long as on a real box.
TIMEOUT = 60
LONG_TIMEOUT = 600

ADAPTER = "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_A1-if00-port0"
# A 16550 with a serial mouse on it: nothing answers, and CTS stays low.
ON_BOARD_PORT = "/dev/ttyS1"


def wait_until(condition, what, timeout=TIMEOUT):
    """Asks less often than harness.wait_until, since each question costs the box real work."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.2)
    return value


class JsonSocket:
    """JSON requests and replies on a socket. The monitor and the guest agent both use this."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(LONG_TIMEOUT)
        wait_until(lambda: self.socket.connect_ex(str(path)) == 0, f"QEMU to open {path.name}")
        self.lines = self.socket.makefile()

    def ask(self, command, arguments=None):
        request = {"execute": command, "arguments": arguments or {}}
        self.socket.sendall(json.dumps(request).encode() + b"\n")
        for line in self.lines:
            reply = json.loads(line)
            assert "error" not in reply, reply
            if "return" in reply:
                return reply["return"]
        raise ConnectionError("QEMU has ended")

    def close(self):
        self.lines.close()
        self.socket.close()


class Box:
    def __init__(self, built, folder, panel):
        """`built` holds what scripts/test-box has made. Logs and sockets go into `folder`."""
        self.folder = folder
        (kernel,) = built.glob("root/boot/vmlinuz-*")
        (initrd,) = built.glob("root/boot/initrd.img-*")
        options = [
            ("-accel", "tcg"),
            ("-smp", "2"),
            ("-m", "1536"),
            ("-nic", "none"),
            ("-display", "none"),
            ("-kernel", kernel),
            ("-initrd", initrd),
            ("-append", "root=/dev/vda console=ttyS0 quiet"),
            ("-drive", f"file={built}/disk.img,format=raw,if=virtio"),
            ("-device", "virtio-rng"),
            ("-serial", f"file:{folder}/console.log"),
            ("-serial", "msmouse"),
            ("-qmp", f"unix:{folder}/monitor,server=on,wait=off"),
            ("-chardev", f"socket,id=agent,path={folder}/agent,server=on,wait=off"),
            ("-device", "virtio-serial"),
            ("-device", "virtserialport,chardev=agent,name=org.qemu.guest_agent.0"),
            ("-chardev", f"socket,id=panel,host=127.0.0.1,port={panel.port},nodelay=on"),
            ("-device", "qemu-xhci"),
            ("-device", "usb-serial,chardev=panel,id=adapter,serial=A1"),
            ("-trace", "usb_serial_set_baud"),
        ]
        words = [word for option in options for word in option]
        self.qemu = Process(folder / "qemu.log", ["qemu-system-x86_64", "-nodefaults", *words])

    def power_on(self):
        self.qemu.start()
        self.monitor = JsonSocket(self.folder / "monitor")
        self.monitor.ask("qmp_capabilities")
        self.agent = JsonSocket(self.folder / "agent")
        self.attempt("systemctl is-system-running --wait", timeout=LONG_TIMEOUT)
        self.wait_for(f"test -e {ADAPTER}")

    def cut_power(self):
        """The box gets no warning, and loses whatever its kernel has not written to the disk."""
        self.qemu.stop()
        self.monitor.close()
        self.agent.close()

    def attempt(self, command, timeout=TIMEOUT):
        """Runs a shell command as root. It may fail; one that takes too long is ended."""
        program = {"path": "timeout", "arg": [str(timeout), "sh", "-ec", command]}
        job = self.agent.ask("guest-exec", {**program, "capture-output": True})

        def outcome():
            status = self.agent.ask("guest-exec-status", job)
            return status["exited"] and status

        status = wait_until(outcome, command, timeout + TIMEOUT)
        out, err = (base64.b64decode(status.get(key, "")) for key in ("out-data", "err-data"))
        return subprocess.CompletedProcess(
            command,
            status.get("exitcode", -1),
            out.decode(errors="replace").strip(),
            err.decode(errors="replace").strip(),
        )

    def run(self, command, timeout=TIMEOUT):
        """The output of a command that must succeed."""
        result = self.attempt(command, timeout)
        assert result.returncode == 0, result
        return result.stdout

    def wait_for(self, command):
        wait_until(lambda: self.attempt(command).returncode == 0, f"`{command}` to succeed")

    def write(self, path, text):
        self.run(f"printf %s {shlex.quote(text)} >{path}")

    def unplug(self):
        self.monitor.ask("device_del", {"id": "adapter"})
        self.wait_for(f"test ! -L {ADAPTER}")

    def plug(self):
        adapter = {"driver": "usb-serial", "chardev": "panel", "id": "adapter", "serial": "A1"}
        self.monitor.ask("device_add", adapter)
        self.wait_for(f"test -e {ADAPTER}")

    def adapter_baud(self):
        """The rate that the driver has last given to the chip."""
        return int(re.findall(r"baud rate (\d+)", self.qemu.log)[-1])


class Broker:
    """The broker in the far network, as its other clients see it."""

    PLAIN = "mqtt://broker.test:1883"
    TLS = "mqtts://broker.test:8883"
    CA_FILE = "/etc/far/ca.crt"

    def __init__(self, box):
        self.box = box

    def forget_everything(self):
        self.box.run("systemctl reset-failed far-broker; systemctl restart far-broker")

    def publish(self, topic, text):
        self.box.run(f"mosquitto_pub -h broker.test -q 1 -t {topic} -m {shlex.quote(text)}")

    def wait_for(self, topic, text):
        """Waits until this is the retained message."""
        self.box.wait_for(
            f"mosquitto_sub -h broker.test -t {topic} -C 1 -W 5 | grep -Fx {shlex.quote(text)}"
        )

    def subscribe(self, topic):
        """Leaves a session at the broker, and returns a function that takes its next message."""
        client = f"mosquitto_sub -h broker.test -c -i witness -q 1 -t {topic}"
        self.box.run(f"{client} -E")
        return lambda: self.box.run(f"{client} -C 1")
