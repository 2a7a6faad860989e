"""Node-RED flows for the benchmark to compare with.

Each is MQTT in, a function that builds frames, and serial out; and the way back for keys. The plain
one sends a frame for each message. In the careful one the newest value wins, neighbours share a
frame, and frames are paced by the line. Neither waits for acks, so neither notices a loss.

The careful flow can also compute each value from JSON, or give an alarm ahead of waiting values.
"""
import json
import os

from harness import BUILD, Process, free_port

INSTALLATION = os.environ.get("HMTGW_NODE_RED", BUILD / "node-red")
BUILD_FRAME = """
const frame = Buffer.from([0xAA, 0x3D, 0, 0, 0, 0, 0, 0, 0xCC, 0x33, 0xC3, 0x3C]);
frame.writeUInt32BE(parseInt(msg.topic.split('/')[3], 16), 2);
frame.writeInt16BE(Number(msg.payload), 6);
return {payload: frame};
"""
CAREFUL = """
const BYTE_MS = 10 / 115.2, LEAD_MS = 2, LONGEST_RUN = 64;
let line = context.get('line');
if (!line) context.set('line', line = {waiting: new Map(), cursor: 0, freeAt: 0});

// Round-robin over the addresses, so that runs of neighbours stay whole.
function takeRun() {
  let lowest = Infinity, next = Infinity;
  for (const address of line.waiting.keys()) {
    lowest = Math.min(lowest, address);
    if (address >= line.cursor) next = Math.min(next, address);
  }
  const first = next === Infinity ? lowest : next;
  const values = [];
  for (let at = first; line.waiting.has(at) && values.length < LONGEST_RUN; at += 2) {
    values.push(line.waiting.get(at));
    line.waiting.delete(at);
  }
  line.cursor = first + 2 * values.length;
  return [first, values];
}

function frameOf(address, values) {
  const start = values.length > 1 ? 7 : 6;
  const frame = Buffer.alloc(start + 2 * values.length + 4);
  frame.writeUInt16BE(values.length > 1 ? 0xAA82 : 0xAA3D);
  frame.writeUInt32BE(address, 2);
  frame[6] = values.length;
  values.forEach((value, index) => frame.writeInt16BE(value, start + 2 * index));
  frame.writeUInt32BE(0xCC33C33C, frame.length - 4);
  return frame;
}

function pump() {
  const frames = [];
  const now = Date.now();
  while (line.waiting.size && line.freeAt <= now + LEAD_MS) {
    frames.push(frameOf(...takeRun()));
    line.freeAt = Math.max(line.freeAt, now) + frames.at(-1).length * BYTE_MS;
  }
  if (frames.length) node.send({payload: Buffer.concat(frames)}, false);
  line.timer = line.waiting.size ? setTimeout(pump, line.freeAt - now - LEAD_MS / 2) : null;
}

line.waiting.set(parseInt(msg.topic.split('/')[3], 16), Number(msg.payload));
if (!line.timer) pump();
"""
COMPUTE = "msg.payload = Math.round(JSON.parse(msg.payload).tenths / 10);"
ALARM = """
if (msg.topic === 'sensor') {
  const line = context.get('line'), temperature = Number(msg.payload);
  const isHot = line.isHot ? temperature >= 75 : temperature > 80;
  if (isHot !== line.isHot) {
    const bodies = isHot ? ['7A0101001B00', '5F32', '700001'] : ['7A0101001B00', '5F19', '700002'];
    const frames = Buffer.from(bodies.map((body) => `AA${body}CC33C33C`).join(''), 'hex');
    line.freeAt = Math.max(line.freeAt, Date.now()) + frames.length * 10 / 115.2;
    node.send({payload: frames}, false);
  }
  line.isHot = isHot;
  msg.topic = 'hmt/p0/n16/0x083E80';
}
"""
FUNCTIONS = {"careful": CAREFUL, "plain": BUILD_FRAME}
READ_KEY = """
const start = msg.payload.indexOf(Buffer.from([0xAA, 0x79]));
return start < 0 ? null : {topic: 'hmt/p0/event/key', payload: {key: msg.payload[start + 4]}};
"""


def function_for(kind_of_flow, plan):
    start = COMPUTE if plan.get("source") else ALARM if plan.get("alarm") else ""
    return start + FUNCTIONS[kind_of_flow]


def flow(broker, device, kind_of_flow, plan):
    def node(name, kind, target=None, **keys):
        return {
            "id": name,
            "type": kind,
            "z": "tab",
            "x": 0,
            "y": 0,
            "wires": [[target]] if target else [],
            **keys,
        }

    return [
        {"id": "tab", "type": "tab"},
        {
            "id": "broker",
            "type": "mqtt-broker",
            "broker": "127.0.0.1",
            "port": broker.port,
            "autoConnect": True,
            "cleansession": True,
        },
        {
            "id": "port",
            "type": "serial-port",
            "serialport": device,
            "serialbaud": "115200",
            "databits": "8",
            "parity": "none",
            "stopbits": "1",
            "newline": "0x3C",
            "bin": "bin",
            "out": "char",
            "addchar": "",
        },
        node(
            "in",
            "mqtt in",
            "build",
            topic="plant/p0/n16/+" if plan.get("source") else "hmt/p0/n16/+",
            qos="0",
            datatype="utf8",
            broker="broker",
        ),
        node("hot", "mqtt in", "build", topic="sensor", qos="0", datatype="utf8", broker="broker"),
        node("build", "function", "out", func=function_for(kind_of_flow, plan), outputs=1),
        node("out", "serial out", serial="port"),
        node("from", "serial in", "read", serial="port"),
        node("read", "function", "publish", func=READ_KEY, outputs=1),
        node("publish", "mqtt out", qos="1", broker="broker"),
    ]


def start(world, broker, device, kind, plan):
    (world.folder / "flows.json").write_text(json.dumps(flow(broker, device, kind, plan)))
    (world.folder / "node_modules").symlink_to(f"{INSTALLATION}/node_modules")
    settings = world.folder / "settings.js"
    settings.write_text("module.exports = {uiHost: '127.0.0.1', telemetry: {enabled: false}};")
    program = f"{INSTALLATION}/node_modules/node-red/red.js"
    flags = ["--userDir", world.folder, "--port", free_port(), "--settings", settings]
    command = ["node", program, *flags, world.folder / "flows.json"]
    process = world.add(Process(world.folder / "node-red.log", command)).start()
    process.wait_for_log("Connected to broker")
    process.wait_for_log("opened at")
    return process
