# A real panel on a USB adapter. Put a token into docker/http_token, readable by user 10001, then:
#   ADAPTER=usb-FTDI-if00-port0 BROKER=mqtt://broker.example.org docker compose -f docker/compose.yaml up -d --build
# The variables may also stand in docker/.env. docs/how-to/deployment.md explains each of them.
services:
  hmtgw:
    image: hmtgw
    build: { context: .., dockerfile: docker/Dockerfile }
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ports: ["8080:8080"]
    volumes:
      - state:/var/lib/hmtgw
      # For the files that settings name: a CA certificate, a password, a project, a configuration.
      - ./config:/etc/hmtgw:ro
      # `devices:` would bind the one node that exists at the start. With the host's /dev in view,
      # and rules for the two kinds of USB adapter, the gateway follows the link after a replug.
      - /dev:/host/dev:ro
    device_cgroup_rules: ["c ${ADAPTER_MAJOR:-188}:* rw", "c 166:* rw"]
    group_add: ["${DIALOUT_GID:-20}"]
    secrets: [http_token]
    environment:
      # The name, by default the host name, must outlive the container: it names the MQTT session.
      HMTGW_NAME: ${NAME:-edge1}
      HMTGW_ID: ${PANEL:-panel}
      HMTGW_DEVICE: /host${ADAPTER_FOLDER:-/dev/serial/by-id}/${ADAPTER:?set it to a name in /dev/serial/by-id}
      HMTGW_PROTOCOL: ${PROTOCOL:-topway}
      HMTGW_BROKER: ${BROKER:?set it to mqtt://host:port}
      HMTGW_LISTEN: 0.0.0.0:8080
      HMTGW_TOKEN_FILE: /run/secrets/http_token
      # These have no value here, so Compose passes each one on only if you have set it.
      HMTGW_CA:
      HMTGW_USERNAME:
      HMTGW_PASSWORD_FILE:
      HMTGW_BAUD:
      HMTGW_FRAMING:
      HMTGW_PARITY:
      HMTGW_FLOW:
      HMTGW_DUPLEX:
      HMTGW_RS485:
      HMTGW_ENCODING:
      HMTGW_CANARY:
      HMTGW_PROJECT:
      HMTGW_VARIABLES:
      HMTGW_HOME_ASSISTANT:
      HMTGW_LOG_LEVEL:
      HMTGW_CONFIG:

secrets:
  http_token:
    file: http_token

volumes:
  state:
