# shellcheck shell=bash
# What the scripts share: installing packages and building. They source this file.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export PATH="$PATH:/usr/sbin"

# Debian's own Python has the test packages; another may come first on the PATH.
python() { /usr/bin/python3 -B "$@"; }

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        echo "This needs root, and sudo is not installed. Run as root: $*" >&2
        return 1
    fi
}

# Says what apt would take, and lets someone at a terminal refuse.
announce() {
    echo "Installing $*" >&2
    LC_ALL=C apt-get --assume-no --no-install-recommends install "$@" 2>/dev/null |
        grep -E '^(Need to get|After this operation)' >&2 || true
    echo "No service is started." >&2
    [ -t 0 ] && [ -t 2 ] || return 0
    local answer
    read -rp "Go on? [Y/n] " answer
    [[ $answer != [nN]* ]] || exit 1
}

need_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian, so nothing is installed. The equivalents of these are needed: $*" >&2
        return
    fi
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    # One unreachable source need not matter; if it does, the installation says so.
    as_root apt-get -qq update >&2 || true
    announce "${missing[@]}"
    as_root scripts/apt-install "${missing[@]}"
}

# packages_of LIST...: those of these lists in scripts/packages.txt, one a line.
packages_of() {
    local list
    for list in "$@"; do sed -n "s/^$list://p" scripts/packages.txt; done | xargs -n 1
}

need() {
    local packages
    mapfile -t packages < <(packages_of "$@")
    need_packages "${packages[@]}"
}

need_npm() { command -v npm >/dev/null || need_packages nodejs npm; }

need_node_modules() {
    need_npm
    [ tests/node_modules/.package-lock.json -nt tests/package-lock.json ] ||
        (cd tests && npm ci --no-audit --no-fund --loglevel error)
}

# build FOLDER TARGET [CMAKE OPTIONS]
build() {
    local folder=$1 target=$2
    shift 2
    echo "Building in $folder/" >&2
    cmake -S . -B "$folder" -DCMAKE_RULE_MESSAGES=OFF -DCMAKE_TARGET_MESSAGES=OFF "$@" >/dev/null
    cmake --build "$folder" --target "$target" --parallel "$(nproc)" >&2
}
