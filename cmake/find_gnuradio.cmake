# Finds GNU Radio, and takes from it the settings that a module must share with it:
#   PYTHON_EXECUTABLE       the Python that can import it
#   GR_PYTHON_DIR           where that Python's packages go
#   GR_PYBIND_DEFINITIONS   what its own bindings were compiled with
set(least_gnuradio 3.10.5)
find_package(Gnuradio ${least_gnuradio} QUIET COMPONENTS analog blocks digital fec fft filter)
if(NOT Gnuradio_FOUND)
    if(NOT Gnuradio_CONSIDERED_VERSIONS)
        set(found "none was found with its development files")
    elseif(NOT Gnuradio_DIR)
        list(GET Gnuradio_CONSIDERED_VERSIONS 0 version)
        set(found "this machine has ${version}")
    else()
        set(found "the one in ${Gnuradio_DIR} cannot be used (${Gnuradio_NOT_FOUND_MESSAGE})")
    endif()
    # The leading space keeps CMake from wrapping the command.
    message(FATAL_ERROR " gr-ris needs GNU Radio ${least_gnuradio} or later, but ${found}: get it with "
        "`conda env create -f environment.yml && conda activate gr-ris`, and build again.")
endif()

# pybind11 shares types only between modules whose ABI tags are equal, and some builds of GNU Radio
# override parts of the tag. Without the same overrides, gr::block is unknown at import.
file(READ ${Gnuradio_DIR}/GrPybind.cmake pybind_macros)
string(REGEX MATCHALL "PYBIND11_[A-Z_]+=[^ )\n]+" GR_PYBIND_DEFINITIONS "${pybind_macros}")
list(REMOVE_DUPLICATES GR_PYBIND_DEFINITIONS)

# The packet receiver calls the FFTW that GNU Radio's FFT uses. GNU Radio has the script to find it.
list(APPEND CMAKE_MODULE_PATH ${Gnuradio_DIR})
find_package(FFTW3f REQUIRED)
