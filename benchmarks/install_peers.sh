#!/usr/bin/env bash
# Installs graph-tool and pycoalescence on Debian, as root, from the project's folder.
set -euo pipefail

apt-get install python3-graph-tool python3-gdal libgdal-dev libboost-dev \
    libboost-filesystem-dev libboost-system-dev libsqlite3-dev python3-dev python3-venv \
    python3-scipy python3-pandas
/usr/bin/python3 -m venv --system-site-packages .venv-peer
export PATH="$PWD/.venv-peer/bin:$PATH"
pip install "setuptools<66" wheel scikit-build==0.17.6 "cython<3" ninja
pip install --no-deps --no-build-isolation pycoalescence==1.2.9.post3
