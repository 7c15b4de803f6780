#!/bin/sh
# Makes sure that Node.js is there for the TypeScript client's tests.
set -eu
command -v npm >/dev/null && exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
  apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y nodejs npm
else
  echo "The TypeScript client's tests need Node.js 20 or later, with npm. Install it, or run make test-go." >&2
  exit 1
fi
