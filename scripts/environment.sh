# Sourced by the other scripts. `use_environment GROUP` builds .venv/GROUP from that
# dependency group of pyproject.toml, and puts it first on the PATH.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
python_wanted='>=3.14.2,<3.15'

say() { echo "==> $*" >&2; }

find_uv() {
  local own=$root/.venv/uv
  PATH=$PATH:$own/bin
  uv --version >/dev/null 2>&1 && return
  say "Installing uv"
  python3 -m pip install --quiet --disable-pip-version-check --target "$own" uv ||
    curl -LsSf https://astral.sh/uv/install.sh | UV_UNMANAGED_INSTALL=$own/bin sh
  hash -r
}

find_python() {
  uv python find --no-project --system "$python_wanted" 2>/dev/null && return
  "$root/scripts/debian-python" --cached && return
  say "Asking uv for Python 3.14"
  if UV_HTTP_RETRIES=0 uv python install --quiet --no-bin 3.14 2>/dev/null; then
    uv python find --no-project --system "$python_wanted" && return
  fi
  say "uv cannot download it; unpacking Debian's instead"
  "$root/scripts/debian-python" && return
  say "Home Assistant needs Python 3.14.2 or later. Install it, then run this again."
  return 1
}

use_environment() {
  local venv=$root/.venv/$1 python
  find_uv
  if ! "$venv/bin/python" -c 'import sys; sys.exit(sys.version_info < (3, 14, 2))' 2>/dev/null; then
    python=$(find_python)
    uv venv --quiet --clear --no-project --python "$python" "$venv"
  fi
  if ! cmp -s "$root/pyproject.toml" "$venv/installed.toml"; then
    say "Installing the $1 packages into .venv/$1"
    (cd "$root" && uv pip install --quiet --python "$venv/bin/python" --group "$1")
    cp "$root/pyproject.toml" "$venv/installed.toml"
  fi
  export PATH=$venv/bin:$PATH PYTHONPATH=$root
}
