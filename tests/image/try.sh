#!/usr/bin/env bash
# Runs inside the image: one panel from the environment, a secret from a file, and a restart.
set -euo pipefail
port=$((20000 + RANDOM % 10000))
echo a-token-for-the-trial >/tmp/token
export HMTGW_DEVICE=sim HMTGW_PROTOCOL=dgus HMTGW_LISTEN=127.0.0.1:$port HMTGW_TOKEN_FILE=/tmp/token

# answers METHOD PATH BODY TEXT
answers() {
    exec 3<>"/dev/tcp/127.0.0.1/$port"
    printf '%s /api/v1/panels/panel/%s HTTP/1.0\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s' \
        "$1" "$2" "$(cat /tmp/token)" "$(printf %s "$3" | wc -c)" "$3" >&3
    grep -qF "$4" <&3
}

eventually() {
    for _ in {1..300}; do
        "$@" 2>/dev/null && return
        sleep 0.1
    done
    echo "never true: $*" >&2
    return 1
}

# with_gateway COMMAND...
with_gateway() {
    hmtgw run &
    local gateway=$! status=0
    { eventually hmtgw health && eventually "$@"; } || status=1
    kill "$gateway"
    wait "$gateway"
    return "$status"
}

[ "$(id -u)" != 0 ]
id -Gn | grep -qw dialout
with_gateway answers PUT str/0x5000 '{"value": "温度"}' "200 OK"
with_gateway answers GET 'str/0x5000?fresh=1' '' "温度"
if hmtgw health 2>/dev/null; then exit 1; fi
echo "The image works: not root, healthy, GBK text, and state across a restart."
