# The conda package. docs/reference/install.md shows how to build and install it.
package:
  name: gr-ris
  version: 0.1.0

source:
  path: ..

build:
  number: 0
  skip: win
  script:
    - >-
      cmake -S . -B build -G Ninja $CMAKE_ARGS -DCMAKE_INSTALL_PREFIX="$PREFIX"
      -DCMAKE_INSTALL_LIBDIR=lib -DCMAKE_PREFIX_PATH="$PREFIX" -DGR_PYTHON_DIR="$SP_DIR"
    - cmake --build build --parallel "$CPU_COUNT"
    - cmake --install build

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - python
    - gnuradio-core
    - fftw
    - fmt
    - libboost-devel
    - libhwy
    - pybind11
    - pybind11-abi
    - spdlog
    - uhd
  run:
    - python
    - ${{ pin_compatible('gnuradio-core', lower_bound='x.x.x', upper_bound='x.x.x') }}
    - gnuradio-uhd
    - click >=8.1
    - h5py
    - matplotlib-base
    - numpy
    - pandas
    - pyserial
    - pyzmq
    - pysoundfile
    - rich
    - scikit-rf
    - scipy

tests:
  - script:
      - gr-ris doctor
      - gr-ris demo
      - test -f "$PREFIX/share/gnuradio/grc/blocks/ris_surface.block.yml"

about:
  summary: GNU Radio blocks for sending data with reconfigurable intelligent surfaces
  license: GPL-3.0-or-later
  license_file: LICENSE
