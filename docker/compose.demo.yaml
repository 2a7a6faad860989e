# A simulated panel and a broker: docker compose -f docker/compose.demo.yaml up --build
# Neither asks for a password, so both are published on loopback only.
services:
  mosquitto:
    image: eclipse-mosquitto:2
    command: mosquitto -c /mosquitto-no-auth.conf
    ports: ["127.0.0.1:1883:1883"]

  hmtgw:
    build: { context: .., dockerfile: docker/Dockerfile }
    depends_on: [mosquitto]
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["state:/var/lib/hmtgw"]
    environment:
      HMTGW_NAME: demo
      HMTGW_ID: demo
      HMTGW_DEVICE: sim
      HMTGW_PROTOCOL: topway
      HMTGW_CANARY: "0x08F000"
      HMTGW_BROKER: mqtt://mosquitto:1883
      HMTGW_LISTEN: 0.0.0.0:8080
      HMTGW_ALLOW_ANONYMOUS: "true"

volumes:
  state:
