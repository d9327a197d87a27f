# shellcheck shell=bash
# Sourced in place of common.sh by the scripts that keep whole folders in the cache, such as a Debian 13.

# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
shopt -s inherit_errexit

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# provide NAME FUNCTION: has FUNCTION make a folder of the cache, unless it is there.
# The folder gets its name only when it is whole, and one caller makes it while any others wait.
provide() (
    folder=$cache/$1
    mkdir -p "$cache"
    exec 9>"$folder.lock"
    flock 9
    [[ -d $folder ]] && exit
    echo "Installing $folder" >&2
    if [[ -e $folder.partial ]]; then as_root rm -rf --one-file-system "$folder.partial"; fi
    trap 'tail -n 20 "$folder.log" >&2' EXIT
    ("$2" "$folder.partial") &>"$folder.log"
    trap - EXIT
    mv "$folder.partial" "$folder"
    rm "$folder.log"
)

# The first of apt's sources that is Debian itself.
debian_mirror() {
    # shellcheck disable=SC2016 # The fields are apt's to fill.
    apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)' |
        awk '$1 ~ /^(bookworm|trixie|stable|oldstable)$/ && !found++ { print $2 }'
}

# bootstrap_debian_13 FOLDER: the smallest Debian 13 that has apt, with this machine's mirror and proxy.
bootstrap_debian_13() {
    local mirror proxy=${http_proxy-}
    mirror=$(debian_mirror)
    [[ $mirror ]] || die "apt's sources name no Debian mirror"
    eval "$(apt-config shell proxy Acquire::http::Proxy)"
    install_packages debootstrap debian-archive-keyring
    # In a mount namespace of its own, an interrupted debootstrap leaves nothing mounted.
    as_root env "http_proxy=$proxy" unshare --mount debootstrap --variant=minbase trixie "$1" "$mirror"
    echo "Acquire::http::Proxy \"$proxy\"; DPkg::Options { --force-unsafe-io; };" |
        as_root tee "$1/etc/apt/apt.conf.d/ribtide" >/dev/null
}

# inside FOLDER COMMAND...: runs as that system's root, with the checkout read-only at /mnt.
inside() {
    # shellcheck disable=SC2016 # The inner shell expands them.
    as_root unshare --mount sh -ec '
        mount --rbind /dev "$1/dev"
        mount --rbind /proc "$1/proc"
        mount --bind -o ro "$0" "$1/mnt"
        cp /etc/hosts /etc/resolv.conf "$1/etc/"
        exec env -i HOME=/root PATH=/usr/sbin:/usr/bin:/sbin:/bin chroot "$@"' "$root" "$@"
}
