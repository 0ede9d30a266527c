# Sourced by the other scripts, from the project's root.

# Make .venv if it is missing, install the project there with the extras in $1, and activate it.
install_project() {
  if [ ! -x .venv/bin/pip ]; then
    python3 -m venv .venv || { install_debian python3-venv && python3 -m venv .venv; }
  fi
  . .venv/bin/activate
  python -m pip install --quiet --editable ".[$1]"
}

# Install those of the named Debian packages that are missing.
install_debian() {
  local package missing=() sudo=
  if ! command -v apt-get >/dev/null; then
    echo "If this fails, install your system's equivalents of: $*" >&2
    return
  fi
  for package; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || sudo=sudo
  echo "Installing ${missing[*]}" >&2
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}" >/dev/null
}

has_screen() {
  [ "$(uname)" != Linux ] || [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]
}

# What Qt and OpenGL need on Linux.
install_window_libraries() {
  [ "$(uname)" = Linux ] || return 0
  install_debian libgl1-mesa-dri libegl1 libgl1 libglx-mesa0 libxcb-cursor0 libxkbcommon-x11-0 \
    libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 libxcb-image0 libxcb-render-util0 \
    libxcb-xinerama0 libdbus-1-3 libfontconfig1 fonts-dejavu-core "$@"
}
