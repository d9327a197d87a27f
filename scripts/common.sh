# shellcheck shell=bash disable=SC2034
# Sourced by the scripts beside it: what they need installed, and how they build.

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
jobs=$(nproc)
# Outside the checkout, so that clones share it.
venv=${RIBTIDE_VENV:-${XDG_CACHE_HOME:-$HOME/.cache}/ribtide/venv-$(cksum <"$root/tests/requirements.txt" | cut -d ' ' -f 1)}

build_packages=(
    gcc libc6-dev cmake ninja-build pkgconf libuv1-dev librdkafka-dev libpq-dev libsqlite3-dev
    libmicrohttpd-dev libcurl4-openssl-dev libpcap-dev libxxhash-dev libinih-dev libjansson-dev
    zlib1g-dev
)
c_lint_packages=(clang-format clang-tidy libcmocka-dev)

die() {
    echo "$0: $*" >&2
    exit 1
}

install_packages() {
    "$root/scripts/install-packages" "$@"
}

# Puts the pinned Python tools first on PATH, and installs them if need be.
use_python_tools() {
    if ! cmp -s "$root/tests/requirements.txt" "$venv/requirements.txt"; then
        install_packages python3 python3-venv
        /usr/bin/python3 -m venv "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check -r "$root/tests/requirements.txt"
        cp "$root/tests/requirements.txt" "$venv/"
    fi
    PATH=$venv/bin:$PATH
}

# configure FOLDER [CMAKE-OPTION...]: a folder that exists keeps its generator.
configure() {
    CMAKE_GENERATOR=Ninja cmake -S "$root" -B "$root/$1" --log-level=WARNING "${@:2}" >/dev/null
}
