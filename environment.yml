# All that ./run needs to build, run and test gr-ris, from conda-forge.
# For Companion and the Qt examples, see docs/reference/install.md.
# For soapy:// meters, add gnuradio-soapy.
name: gr-ris
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11
  - gnuradio-core >=3.10.12
  - gnuradio-uhd
  - gnuradio-zeromq
  # To build. GNU Radio's own pins choose the versions of Boost and pybind11.
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - pkg-config
  - libboost-devel
  - libhwy
  - pybind11
  # To run. ./run adds pyvisa-py and sigmf with pip. sigmf needs defusedxml and jsonschema.
  - click
  - defusedxml
  - distributed
  - h5py
  - jsonschema
  - matplotlib-base
  - pandas
  - pip
  - pyserial
  - pysoundfile
  - pyvisa
  - pyzmq
  - rich
  - scikit-rf
  - scipy
  # To test.
  - hypothesis
  - psutil
  - pytest
  - pytest-timeout
  - pytest-xdist
