# shellcheck shell=bash disable=SC2034
# Sourced by the scripts beside it: what they need installed, and how they build.

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
jobs=$(nproc)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/ribtide

build_packages=(
    gcc libc6-dev cmake ninja-build pkgconf libuv1-dev librdkafka-dev libpq-dev libsqlite3-dev
    libmicrohttpd-dev libcurl4-openssl-dev libpcap-dev libxxhash-dev libinih-dev libjansson-dev
    libgnutls28-dev zlib1g-dev libbz2-dev liblzma-dev libzstd-dev librtr-dev
)
server_packages=(postgresql pgbouncer kcat maven default-jre-headless)
router_packages=(iproute2 util-linux mount procps frr gobgpd)
fuzz_packages=(clang libclang-rt-dev python3)
c_lint_packages=(clang-format clang-tidy libcmocka-dev)

die() {
    echo "$0: $*" >&2
    exit 1
}

install_packages() {
    "$root/scripts/install-packages" "$@"
}

# Puts the pinned Python tools first on PATH, and installs them if need be.
# They live outside the checkout, so that clones with the same pins share them.
use_python_tools() {
    local pins=$root/tests/requirements.txt venv
    venv=$cache/venv-$(cksum <"$pins" | cut -d ' ' -f 1)
    if ! cmp -s "$pins" "$venv/requirements.txt"; then
        install_packages python3 python3-venv
        python3 -m venv "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check -r "$pins"
        cp "$pins" "$venv/"
    fi
    PATH=$venv/bin:$PATH
}

# configure FOLDER: its name chooses the sanitizer. A folder that exists keeps its generator.
configure() {
    local sanitizer=
    if [[ $1 =~ -(address|thread|fuzz)$ ]]; then sanitizer=${BASH_REMATCH[1]}; fi
    if [[ $sanitizer == fuzz ]]; then local -x CC=clang; fi
    CMAKE_GENERATOR=Ninja cmake -S "$root" -B "$root/$1" -DRIBTIDE_SANITIZE="$sanitizer" >/dev/null
}

# build FOLDER TARGET...: shows progress on a terminal, and elsewhere only a failure.
build() {
    local command=(cmake --build "$root/$1" --parallel "$jobs" --target "${@:2}") output
    [[ -f $root/$1/build.ninja || -f $root/$1/Makefile ]] || configure "$1"
    if [[ -t 1 ]]; then
        "${command[@]}"
    elif ! output=$("${command[@]}" 2>&1); then
        grep -v '^\[[0-9]*/[0-9]*\] ' <<<"$output"
        return 1
    fi
}
